"""Random settings, estimators, samplers and noise correction."""
