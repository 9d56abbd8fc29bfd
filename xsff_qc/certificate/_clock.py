"""The limits of the search for product operations."""

import math
import time

from xsff_qc._base import Finding

_TO_KEEP_WHAT_WAS_FOUND = 30.0


class CutShortError(Exception):
    """A part of the search cannot finish. Its ``finding`` says why."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(code, text)
        self.finding = Finding(code, text)


class Clock:
    """The time limit. It is a last resort: every search also counts its own steps."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds

    def restarted(self) -> "Clock":
        """Return as long a limit, from now."""
        return Clock(max(self._seconds, _TO_KEEP_WHAT_WAS_FOUND))

    def check(self) -> None:
        """Raise `CutShortError` once the time has run out."""
        if time.monotonic() >= self._end:
            raise CutShortError(
                "time-limit",
                f"The search for operators reached its time limit of {self._seconds:g} s, so "
                "there may be more.",
            )
