"""Sums of Pauli strings: the one form that they have, whether from a sum or from a circuit."""
