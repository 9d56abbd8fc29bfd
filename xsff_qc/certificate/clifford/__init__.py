"""The Clifford symmetries and dualities of Pauli sums, which permute their strings."""
