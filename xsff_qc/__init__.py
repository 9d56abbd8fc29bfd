"""Find hidden symmetries from the cross spectral form factor."""
