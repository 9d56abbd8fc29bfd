"""Compact Lie groups, inferred from the plateaus between U(1) charge sectors."""
