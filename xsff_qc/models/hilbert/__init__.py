"""The sites, their operators, and the states that are kept."""
