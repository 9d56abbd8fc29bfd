"""The conserved sums over the sites, and the Lie group that they generate."""
