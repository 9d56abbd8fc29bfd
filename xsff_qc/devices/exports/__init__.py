"""Circuits for hardware that Qiskit does not reach, and the counts that come back."""
