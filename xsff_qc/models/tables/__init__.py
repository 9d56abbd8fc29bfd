"""From the tables of a protocol, or the same keys in Python, to a model and back."""
