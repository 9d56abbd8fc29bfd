"""What each source of evidence shows, as facts. None of them gives a verdict."""
