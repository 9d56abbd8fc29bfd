"""Sites on qubits, Trotter and Floquet steps, and symmetry insertions."""
