"""A result on the terminal, in figures, in tables and in HTML."""
