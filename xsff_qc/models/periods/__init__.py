"""A user's circuit as one Floquet period: its gates, their matrices, and how it is read."""
