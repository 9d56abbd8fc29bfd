"""The limits of the search for product operations."""

import math
import time


class CutShortError(Exception):
    """A part of the search cannot finish. The message is the note that says so."""


class Clock:
    """The time limit. It is a last resort: every search also counts its own steps."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds

    def check(self) -> None:
        """Raise `CutShortError` once the time has run out."""
        if time.monotonic() >= self._end:
            raise CutShortError(
                f"The search for operators reached its time limit of {self._seconds:g} s, so "
                "there may be more."
            )
