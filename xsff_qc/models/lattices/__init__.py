"""Lattices and graphs, and the sets of sites on which a term is placed."""
