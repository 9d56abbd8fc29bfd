"""Symmetries that nearly hold: found by making them exact in a copy of the terms."""
