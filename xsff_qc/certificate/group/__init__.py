"""The finite group of the operations: its order, name, irreps and phases."""
