"""What sending would cost, what was billed, and the caps on both."""
