"""What to run, and the file that says so."""
