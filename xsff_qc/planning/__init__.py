"""What a measurement would cost and show, worked out before any shot is taken."""
