"""The simple operators that span a commutant, and their fusion rules."""
