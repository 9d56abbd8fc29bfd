"""The groups that have a given count of irreps, from blocks or from a Gram matrix."""
