"""Operators from other libraries, none of which is imported."""
