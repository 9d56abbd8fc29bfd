"""The paper's bootstrap: the groups with the fewest irreps that give the plateaus."""
