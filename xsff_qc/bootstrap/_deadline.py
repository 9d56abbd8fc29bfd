"""The time limit, which every long loop of the solver checks."""

import math
import time
from dataclasses import dataclass


class OutOfTimeError(Exception):
    """The deadline has passed. Each branch catches this and keeps what it has found."""


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock. The default never comes."""

    end: float = math.inf

    def within(self, seconds: float) -> "Deadline":
        """This deadline, or so many seconds from now if that is sooner."""
        return Deadline(min(self.end, time.monotonic() + seconds))

    def check(self) -> None:
        """Raise `OutOfTimeError` once the moment has passed."""
        if time.monotonic() > self.end:
            raise OutOfTimeError
