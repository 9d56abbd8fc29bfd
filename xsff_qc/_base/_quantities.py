"""Counts and durations, in the words of a message."""

_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60))


def counted(count: int, noun: str) -> str:
    """Return ``1 sector`` or ``3,240 pairs``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """Return ``40 s``, ``2.5 min`` or ``13 h``."""
    unit, size = next(((u, size) for u, size in _UNITS if seconds >= 2 * size), ("s", 1))
    value = seconds / size
    return f"{value:,.0f} {unit}" if value >= 10 else f"{value:.2g} {unit}"
