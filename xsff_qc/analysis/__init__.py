"""From correlators to the xSFF, its plateaus and their constraints."""
