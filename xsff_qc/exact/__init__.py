"""Sector blocks, spectra, degeneracies and level statistics."""
