"""How far an answer reaches."""

from typing import Literal

Extent = Literal["all", "other-size", "degeneracies", "part", "unchecked"]

_MEANINGS = {
    "all": "Nothing else commutes with the terms at this size.",
    "other-size": "Nothing else commutes with the terms at {} sites. This size was not checked.",
    "degeneracies": "This explains every degeneracy seen. A symmetry that adds none may remain.",
    "part": "This is not all: more commutes with the terms, or more levels are degenerate.",
    "unchecked": "Whether this is the whole symmetry was not checked.",
}


def extent_in_words(extent: Extent, checked_sites: int | None = None) -> str:
    """Return the one sentence that says what an extent means."""
    return _MEANINGS[extent].format(checked_sites)
