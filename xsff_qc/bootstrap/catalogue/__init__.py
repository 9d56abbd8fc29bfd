"""The catalogue of small groups, which names solutions. The ring search never reads it."""
