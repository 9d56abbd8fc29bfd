"""The kinds of operator that a certificate holds, and their descriptions."""
