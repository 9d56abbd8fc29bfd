"""Branching matrices, the fusion rings that go with them, and their characters."""
