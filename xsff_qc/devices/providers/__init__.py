"""A sender for each kind of backend or Sampler, with what its provider needs."""
