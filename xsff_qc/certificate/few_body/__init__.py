"""Conserved sums of operators on two or three sites."""
