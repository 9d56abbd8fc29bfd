"""The terms in the form that the searches read: one tensor for each set of sites."""
