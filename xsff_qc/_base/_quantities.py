"""Counts and durations, in the words of a message."""

from collections.abc import Iterable

_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60))


def counted(count: int, noun: str) -> str:
    """Return ``1 sector`` or ``3,240 pairs``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """Return ``40 s``, ``2.5 min`` or ``13 h``."""
    unit, size = next(((u, size) for u, size in _UNITS if seconds >= 2 * size), ("s", 1))
    value = seconds / size
    return f"{value:,.0f} {unit}" if value >= 10 else f"{value:.2g} {unit}"


def either(names: Iterable[str], most: int = 4) -> str:
    """Return ``D4, Q8 or Z8``. Past ``most`` names, the rest are counted."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        names[most:] = [counted(len(names) - most, "other")]
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
