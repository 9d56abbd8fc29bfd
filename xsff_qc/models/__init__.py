"""Sites, terms, disorder, time evolution and the built-in models."""
