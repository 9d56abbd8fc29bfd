"""The search for unitaries on each site, and for permutations of the sites."""
