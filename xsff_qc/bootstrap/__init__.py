"""From constraints to branching, fusion, characters and names."""
