"""The limits of the search for product operations."""

import copy
import math
import time

from xsff_qc._base import Finding


class CutShortError(Exception):
    """A part of the search cannot finish. Its ``finding`` says why."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(code, text)
        self.finding = Finding(code, text)


class Clock:
    """The time limit. It is a last resort: every search also counts its own steps."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return max(self._end - time.monotonic(), 0)

    def share(self, fraction: float) -> "Clock":
        """Return a clock that runs out once a fraction of the whole limit has passed."""
        shorter = copy.copy(self)
        if math.isfinite(self._seconds):
            shorter._end -= (1 - fraction) * self._seconds
        return shorter

    def check(self) -> None:
        """Raise `CutShortError` once the time has run out."""
        if time.monotonic() >= self._end:
            raise CutShortError(
                "time-limit",
                f"The search for operators reached its time limit of {self._seconds:g} s, so "
                "there may be more.",
            )
