"""The tables of a protocol that do not describe the model. Their keys are the dataclasses' own."""

import dataclasses
import math
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from pydantic import BeforeValidator, PlainValidator, create_model

from xsff_qc._base import (
    FINE_ROUNDING,
    INPUT_ROUNDING,
    Flag,
    InputError,
    Integer,
    Real,
    Schema,
    Text,
    between,
    fold,
    one_of,
    parse_list,
    parse_real,
    validate,
)
from xsff_qc.bootstrap import SearchLimits
from xsff_qc.models import MAX_SITES, CouplingField, Distribution, Ensemble, Evolution, fixed_value
from xsff_qc.protocol._measurement import Measurement
from xsff_qc.protocol._times import parse_times

_LOOSEST = 0.1

SETTINGS: dict[str, type] = {
    "evolution": Evolution,
    "ensemble": Ensemble,
    "measurement": Measurement,
    "search": SearchLimits,
}


def _parse_positive(value: object) -> float:
    number = parse_real(value)
    if number <= 0:
        raise InputError(f"Must be positive; it is {number}.")
    return number


def _parse_time_limit(value: object) -> float:
    return math.inf if str(value).lower() == "inf" else _parse_positive(value)


def _parse_tolerance(value: object) -> float:
    number = parse_real(value)
    if not FINE_ROUNDING <= number <= _LOOSEST:
        raise InputError(
            f"Must be from {FINE_ROUNDING:g} to {_LOOSEST:g}; it is {number:g}. It is the largest "
            f"relative change of a term that counts as none, and {INPUT_ROUNDING:g} by default."
        )
    return number


def _parse_window(value: object) -> tuple[float, ...]:
    window = tuple(parse_real(time) for time in parse_list(value))
    if len(window) != 2 or not 0 <= window[0] <= window[1]:
        raise InputError(f"Expected [first, last] with 0 ≤ first ≤ last, not {list(window)}.")
    return window


def _unset(value: object) -> object:
    """TOML has no null, so a word stands for it."""
    return None if isinstance(value, str) and fold(value) in ("auto", "none") else value


_CHECKS = {
    "order": between(1, 2),
    "step": PlainValidator(_parse_positive),
    "layers": between(1, 1000),
    "times": PlainValidator(parse_times),
    "window": PlainValidator(_parse_window),
    "realizations": between(1, 10**6),
    "seed": between(0, 2**128 - 1),
    "settings": between(1, 10**9),
    "shots": between(1, 10**7),
    "twirl": between(1, MAX_SITES),
    "copies": between(1, 10**4),
    "rank": between(1, 10**4),
    "max_rank": between(1, 10**4),
    "max_multiplicity": between(1, 10**4),
    "tolerance": PlainValidator(_parse_tolerance),
    "time_limit": PlainValidator(_parse_time_limit),
}
_BY_TYPE = {bool: Flag, int: Integer, float: Real, str: Text, Distribution: CouplingField}


class RunTable(Schema):
    """``[run]``."""

    method: Annotated[Any, one_of("exact", "aer")] | None = None
    backend: Annotated[Text | None, BeforeValidator(_unset)] = None


def _annotation(name: str, hint: Any) -> Any:
    if type(None) in get_args(hint):
        return Annotated[_annotation(name, get_args(hint)[0]) | None, BeforeValidator(_unset)]
    if name in _CHECKS:
        return Annotated[Any, _CHECKS[name]]
    if get_origin(hint) is Literal:
        return Annotated[str, one_of(*get_args(hint))]
    return _BY_TYPE.get(hint, hint)


@cache
def _schema(name: str) -> type[Schema]:
    hints = get_type_hints(SETTINGS[name])
    fields: dict[str, Any] = {
        field.name: (_annotation(field.name, hints[field.name]), field.default)
        for field in dataclasses.fields(SETTINGS[name])
    }
    return create_model(name, __base__=Schema, **fields)


def read_settings(name: str, table: object, place: str = "") -> Any:
    """Return the dataclass for the table ``name``, each key checked by itself."""
    checked = validate(_schema(name), table, place + name)
    values = dict(checked)
    if name == "evolution" and not (values["angles"] and "angles" in checked.model_fields_set):
        values["angles"] = None if values["kind"] == "random" else Evolution().angles
    return SETTINGS[name](**values)


def check_evolution(evolution: Evolution) -> None:
    """Refuse times and a window that do not go together, and random layers that are not random."""
    if (
        evolution.kind == "random"
        and evolution.angles
        and fixed_value(evolution.angles) is not None
    ):
        raise InputError(
            "evolution.angles: Random circuits need fresh angles in every layer, not one value. "
            'Give a distribution, or set it to "auto".'
        )
    times, window = evolution.times, evolution.window
    if times is None:
        return
    if evolution.kind != "hamiltonian" and (parts := [time for time in times if time % 1]):
        raise InputError(
            f"evolution.times: For {evolution.kind} evolution, times count whole steps, "
            f"so {parts[0]} cannot be one."
        )
    if window is not None and not any(window[0] <= time <= window[1] for time in times):
        raise InputError(
            f"evolution.window: None of the times, which run from {times[0]:g} to {times[-1]:g}, "
            f'lies in [{window[0]:g}, {window[1]:g}]. Move it, or set it to "auto".'
        )
