"""Lists of times, written out or as ranges."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np

from xsff_qc._base import (
    ROUNDING,
    InputError,
    Real,
    Schema,
    between,
    one_of,
    parse_list,
    parse_real,
    validate,
)

MAX_TIMES = 100_000
_LATEST = 1e12


class _Range(Schema):
    start: Real = 0.0
    stop: Real
    step: Real | None = None
    count: Annotated[int, between(2, MAX_TIMES)] | None = None
    spacing: Annotated[str, one_of("linear", "log")] = "linear"


def _expand(table: object) -> list[float]:
    """Return the times of a range, whose ``stop`` is included."""
    span = validate(_Range, table)
    if not 0 <= span.start <= span.stop <= _LATEST:
        raise InputError(f"A range needs 0 ≤ start ≤ stop ≤ {_LATEST:.0e}.")
    if span.step is not None and span.count is not None:
        raise InputError("Give step or count, not both.")
    if span.spacing == "log":
        if span.count is None or span.start == 0:
            raise InputError("Logarithmic spacing needs a count, and a start above zero.")
        return np.geomspace(span.start, span.stop, span.count).tolist()
    if span.count is not None:
        return np.linspace(span.start, span.stop, span.count).tolist()
    step = 1.0 if span.step is None else span.step
    if step <= 0:
        raise InputError(f"The step of a range must be positive, not {step}.")
    steps = (span.stop - span.start) / step
    if steps >= MAX_TIMES:
        raise InputError(f"The range has {steps:.3g} times; the limit is {MAX_TIMES:,}.")
    # Rounding makes 3 × 0.1 the same time as a typed 0.3.
    count = math.floor(steps + ROUNDING) + 1
    return [float(f"{span.start + k * step:.15g}") for k in range(count)]


def parse_times(value: object) -> tuple[float, ...]:
    """Read a range, or a list of times and ranges, into increasing distinct times."""
    times: list[float] = []
    for item in [value] if isinstance(value, Mapping) else parse_list(value):
        times += _expand(item) if isinstance(item, Mapping) else [parse_real(item)]
        if len(times) > MAX_TIMES:
            raise InputError(f"There are too many times; the limit is {MAX_TIMES:,}.")
    if not times or min(times) < 0 or max(times) > _LATEST:
        raise InputError(f"Give at least one time, each from 0 to {_LATEST:.0e}.")
    return tuple(sorted(set(times)))


def compact_times(times: Sequence[float]) -> Any:
    """Return a range that gives exactly these times if there is one, or else their list."""
    listed = [float(time) for time in times]
    if len(listed) > 4 and 0 <= listed[0] < listed[-1] <= _LATEST and len(listed) <= MAX_TIMES:
        ends = {"start": listed[0], "stop": listed[-1]}
        step = float(f"{(listed[-1] - listed[0]) / (len(listed) - 1):.12g}")
        spans: list[dict[str, Any]] = [ends | {"step": step}, ends | {"count": len(listed)}]
        if listed[0] > 0:
            spans.append(spans[1] | {"spacing": "log"})
        for span in spans:
            if _expand(span) == listed:
                return span
    return listed
