"""The most that a run may cost, over all that it ever sends."""

import math
from numbers import Real
from pathlib import Path

from pydantic import BaseModel, NonNegativeFloat

from xsff_qc._base import ROUNDING, InputError, write_atomically
from xsff_qc.devices._ledger import read_record
from xsff_qc.devices.costs._cost import Cost, Quote, money


class Caps(BaseModel, frozen=True, allow_inf_nan=False):
    """In the provider's currency, and in seconds of QPU time. None is no cap."""

    format: str = "xsff-caps/1"
    max_price: NonNegativeFloat | None = None
    max_seconds: NonNegativeFloat | None = None

    def __bool__(self) -> bool:
        return self.max_price is not None or self.max_seconds is not None


def given_caps(max_price: float | None, max_seconds: float | None) -> dict[str, float | None]:
    """Check the caps that a caller gave, and return them by name. Infinity lifts one."""
    caps: dict[str, float | None] = {}
    for name, cap in {"max_price": max_price, "max_seconds": max_seconds}.items():
        if cap is None:
            continue
        if isinstance(cap, bool) or not isinstance(cap, Real) or not cap >= 0:
            raise InputError(
                f"--{name.replace('_', '-')} is {cap!r}. It must be a number from 0 up, or inf "
                "for no cap."
            )
        caps[name] = None if math.isinf(cap) else float(cap)
    return caps


def read_caps(folder: Path) -> Caps:
    path = folder / "caps.json"
    return read_record(path, Caps) if path.exists() else Caps()


def write_caps(folder: Path, caps: Caps) -> None:
    if caps != read_caps(folder):
        write_atomically(folder / "caps.json", caps.model_dump_json(indent=1))


def enforce_caps(caps: Caps, cost: Cost, spent: Quote) -> list[str]:
    """Refuse a cost that would take the run past a cap, and otherwise say where it leaves the run.

    Args:
        spent: What the run's earlier sends were or may be billed.
    """
    notes = []
    for flag, cap, now, before, unit, what in (
        ("--max-price", caps.max_price, cost.price, spent.price, cost.currency, "price"),
        ("--max-seconds", caps.max_seconds, cost.counted_seconds, spent.seconds, "s", "QPU time"),
    ):
        if cap is None:
            continue
        if now is None or before is None:
            raise InputError(
                f"{cost.summary()}\nNothing was sent: {flag} {cap:g} cannot be checked, because "
                f"{cost.backend} gives no {what}. To send with no such cap, give {flag} inf."
            )
        if what == "price":
            now, before = now + cost.fees, before + spent.fees
        total = money(now + before, unit)
        if before:
            total += f", of which {money(before, unit)} for jobs that were sent before"
        if now + before > cap * (1 + ROUNDING):
            raise InputError(
                f"{cost.summary()}\nNothing was sent: the run would come to {total}, and its cap "
                f"is {money(cap, unit)}. Raise {flag}, or lower the realisations, settings or "
                "shots of a new run."
            )
        notes.append(f"The run's cap is {money(cap, unit)}, and it then comes to {total}.")
    return notes
