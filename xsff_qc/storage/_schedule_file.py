"""A schedule as the arrays of ``xsff-experiment/2``."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from xsff_qc._base import Arrays, InputError, check_format, json_ready
from xsff_qc.measurement import Patch, Probe, Schedule, Series
from xsff_qc.symmetry import Subgroup

# The format calls a patch a block, and its dimension its levels.
_FORMAT = "xsff-experiment/2"
# Version 2 only adds fields, whose defaults keep the meaning of version 1: one copy, one round.
_FIRST_FORMAT = "xsff-experiment/1"
_SERIES_FIELDS = ("steps", "variance", "echoes", "copies", "rounds")


def schedule_to_arrays(schedule: Schedule) -> Arrays:
    """Return a JSON description, and the counts and choices of all series end to end."""
    patches = {_identity(b): b for series in schedule.series for b in series.probe.patches}
    numbers = {identity: number for number, identity in enumerate(patches)}
    description = _plain(replace(schedule, series=()))
    description["blocks"] = [_plain(patch, dimension="levels") for patch in patches.values()]
    for series in schedule.series:
        probe = _plain(replace(series.probe, patches=()), patches="blocks")
        probe["blocks"] = [numbers[_identity(patch)] for patch in series.probe.patches]
        rest = {name: _plain(getattr(series, name)) for name in _SERIES_FIELDS}
        description["series"].append({"probe": probe, **rest})
    text = json.dumps({"format": _FORMAT, **description})
    return {
        "description": np.frombuffer(text.encode(), dtype=np.uint8),
        "counts": np.hstack([series.counts for series in schedule.series]).astype(np.int32),
        "choices": np.concatenate([s.choices.ravel() for s in schedule.series]).astype(np.int32),
    }


def schedule_from_arrays(arrays: Arrays) -> Schedule:
    """Read what ``schedule_to_arrays`` gave."""
    try:
        stored = json.loads(arrays["description"].tobytes())
        if (found := stored.pop("format")) != _FIRST_FORMAT:
            check_format(found, _FORMAT, "The stored schedule")
        patches = [
            Patch(dimension=patch.pop("levels"), **_restored(patch, "weights"))
            for patch in stored.pop("blocks")
        ]
        counts, choices = (arrays[name].astype(np.int64) for name in ("counts", "choices"))
        series = []
        for item in stored.pop("series"):
            probe = _restored(item.pop("probe"))
            probe["patches"] = tuple(patches[number] for number in probe.pop("blocks"))
            own_counts, counts = np.hsplit(counts, [len(item["steps"])])
            own, choices = np.split(choices, [own_counts.sum() * len(probe["patches"])])
            own = own.reshape(own_counts.sum(), len(probe["patches"]))
            own_counts = own_counts.reshape(len(counts), len(item["steps"]))
            rest = _restored(item, "steps")
            series.append(Series(Probe(**probe), counts=own_counts, choices=own, **rest))
        subgroup = Subgroup(**_restored(stored.pop("subgroup"), "characters", "class_sizes"))
        rest = _restored(stored, "benchmark", "times", "projection")
        return Schedule(subgroup=subgroup, series=tuple(series), **rest)
    except InputError:
        raise
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The stored schedule is damaged ({error!r}). Restore it from a copy."
        ) from error


def _identity(patch: Patch) -> tuple[object, ...]:
    return patch.first, patch.dimension, patch.kind, patch.axis


def _restored(stored: dict[str, Any], *arrays: str) -> dict[str, Any]:
    """Undo ``_plain`` for one dataclass, whose named fields are arrays."""

    def restore(value: Any) -> Any:
        if isinstance(value, dict):
            return np.array(value["re"]) + 1j * np.array(value["im"])
        return tuple(map(restore, value)) if isinstance(value, list) else value

    return {k: np.array(restore(v)) if k in arrays else restore(v) for k, v in stored.items()}


def _plain(value: Any, **renamed: str) -> Any:
    """Return JSON values. A complex number or array becomes ``{"re": …, "im": …}``."""
    content = json_ready(value, lambda z: {"re": z.real.tolist(), "im": z.imag.tolist()})
    return {renamed.get(key, key): item for key, item in content.items()} if renamed else content
