"""The time limit, which every long loop of the solver checks."""

import math
import time
from copy import copy


class OutOfTimeError(Exception):
    """The deadline has passed. Each branch catches this and keeps what it has found."""


class Deadline:
    """A moment on the monotonic clock, and perhaps a number of steps. The default never comes.

    Args:
        seconds: The user's time limit.
        brief: A shorter time for a search that is not worth all of it.
    """

    def __init__(self, seconds: float = math.inf, brief: float = math.inf) -> None:
        self._end = time.monotonic() + min(seconds, brief)
        self._is_brief = brief < seconds
        self._steps = math.inf

    def after(self, steps: float) -> "Deadline":
        """The same moment, or so many steps from now, which is the same on every machine."""
        sooner = copy(self)
        sooner.allow(steps)
        return sooner

    def allow(self, steps: float) -> None:
        """Leave this many steps from now."""
        self._steps = steps

    def check(self, steps: int = 1) -> None:
        """Count the steps, and raise `OutOfTimeError` once the steps or the time have run out."""
        self._steps -= steps
        if self._steps < 0 or time.monotonic() > self._end:
            raise OutOfTimeError

    @property
    def passed(self) -> bool:
        """Whether the clock has run out, as opposed to the steps."""
        return time.monotonic() > self._end

    def cut_short(self, search: str, loss: str = "") -> str:
        """Say why a search stopped. Only the time limit's own end asks for more time."""
        if self.passed and not self._is_brief:
            return f"The {search} reached the time limit{loss}. Raise time_limit."
        return f"The {search} was given only a brief try{loss}."
