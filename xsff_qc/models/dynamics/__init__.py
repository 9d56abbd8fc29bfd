"""Time evolution: the couplings of a realisation, and the gates of a step or a layer."""
