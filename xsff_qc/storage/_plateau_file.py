"""The plateau file, ``xsff-plateaus/1``."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from xsff_qc._base import (
    FilePath,
    InputError,
    Reals,
    check_format,
    choose,
    fold,
    json_ready,
    located,
    match_keys,
    parse_integer,
    parse_list,
    parse_number,
    parse_real,
    parse_text,
    read_json,
)
from xsff_qc.analysis import Block, Column, GapRatio, Plateaus
from xsff_qc.storage._character_table import MAX_ORDER, MAX_SECTORS, check_permutations, exact_table
from xsff_qc.storage._charge_table import charge_subgroup
from xsff_qc.storage._plateau_checks import check_physical, check_symmetric
from xsff_qc.symmetry import Subgroup, Weight

FORMAT = "xsff-plateaus/1"
RESULT_FORMAT = "xsff-result/1"
_MAX_VALUE = 1e15
_ERRORS = ("stderr", "distance_stderr", "bias", "distance_bias")
_GRAM_ERRORS = ("gram_stderr", "gram_bias")
_ARRAYS = ("benchmark", "plateau", *_ERRORS, "gram", *_GRAM_ERRORS)
_KEYS = ("format", "subgroup", "sectors", *_ARRAYS)
_FREEDOMS = ("degrees_of_freedom", "gram_degrees_of_freedom")
_RECORDS = ("columns", "blocks", "gap_ratios")
_EXTRAS = (*_FREEDOMS, *_RECORDS, "time_reversal", "notes", "doubts")
_PERMUTATIONS = ("generators", "class_representatives")
_SUBGROUP_KEYS = ("characters", "class_sizes", *_PERMUTATIONS, "charge_names", "weights")


def read_plateaus(path: FilePath) -> Plateaus:
    """Read a plateau file, or the plateaus in a result file.

    Returns:
        The plateaus, which ``solve`` takes.

    Examples:
        >>> import tempfile, xsff_qc as xq
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = xq.run("s3-chain", out=folder)
        ...     xq.read_plateaus(f"{folder}/plateaus.json").benchmark
        array([3., 3., 3.])
    """
    return plateaus_from_json(read_json(path), path)


def plateaus_from_json(content: object, source: object) -> Plateaus:
    """Check the content of a plateau file or a result file; ``source`` names it in errors."""
    by_key = {fold(k): v for k, v in content.items()} if isinstance(content, Mapping) else {}
    if "format" not in by_key:
        raise InputError(f'{source} is not a plateau file: it has no "format": "{FORMAT}".')
    if fold(by_key["format"]).startswith("xsffresult"):
        check_format(by_key["format"], RESULT_FORMAT, source)
        return plateaus_from_json(by_key.get("plateaus"), f"{source}: plateaus")
    check_format(by_key["format"], FORMAT, source)
    with located(source):
        plateaus = _plateaus(match_keys(content, _KEYS + _EXTRAS))
        check_physical(plateaus)
    return plateaus


def _field(table: Mapping[str, Any], key: str, parse: Callable[[Any], Any], *default: Any) -> Any:
    if table.get(key) is None:
        if not default:
            raise InputError(f"The key {key!r} is missing. Add it.")
        return default[0]
    with located(key):
        return parse(table[key])


def _each(parse: Callable[[Any], Any], count: int | None = None) -> Callable[[Any], tuple]:
    """Return a parser of lists, with one entry for each of ``count`` sectors if that is given."""

    def parse_all(value: object) -> tuple:
        items = parse_list(value)
        if count is not None and len(items) != count:
            raise InputError(
                f"Wrong shape: {len(items)} entries where the {count} sectors need {count}."
            )
        parsed = []
        for index, item in enumerate(items):
            try:
                parsed.append(parse(item))
            except InputError as error:
                raise InputError(f"entry {index}: {error}") from None
        return tuple(parsed)

    return parse_all


def _real(value: Any) -> float:
    number = value if type(value) is float and math.isfinite(value) else parse_real(value)
    if abs(number) > _MAX_VALUE:
        raise InputError(f"{number:.3g} is too large; the limit is {_MAX_VALUE:.0e}.")
    return number


def _size(value: object) -> float:
    if (number := _real(value)) < 0:
        raise InputError(f"It cannot be negative ({number}).")
    return number


def _error(value: object) -> float:
    return math.inf if value in ("inf", math.inf) else _size(value)


def _count(value: object) -> int:
    return parse_integer(_size(value))


def _character(value: object) -> complex:
    if not isinstance(value, list | tuple):
        number = parse_number(value)
        value = [number.real, number.imag]
    if len(value) != 2:
        raise InputError("Wrong shape: a character is [re, im], or one number.")
    return complex(_real(value[0]), _real(value[1]))


def _symmetric(parse: Callable[[Any], float], count: int) -> Callable[[Any], Reals]:
    def parse_matrix(value: object) -> Reals:
        matrix = np.array(_each(_each(parse, count), count)(value))
        check_symmetric(matrix)
        return (matrix + matrix.T) / 2

    return parse_matrix


def _sectors(value: object) -> tuple[str, ...]:
    labels = _each(parse_text)(value)
    if not 1 <= len(labels) <= MAX_SECTORS:
        raise InputError(f"There are {len(labels):,}; give from 1 to the limit of {MAX_SECTORS}.")
    for label in labels:
        if not label.strip() or labels.count(label) > 1:
            raise InputError(f"The label {label!r} is blank or repeated. Give each its own.")
    return labels


def _multiplet(value: Any, charges: int) -> tuple[Weight, ...]:
    """Read the weights of one sector. A lone weight, or a lone charge, needs no list around it."""
    items = value if isinstance(value, list | tuple) else [value]
    if items and not isinstance(items[0], list | tuple):
        items = [items]
    weights = _each(_each(_real))(items)
    if any(len(weight) != charges for weight in weights):
        raise InputError(f"Wrong shape: a weight has one value for each of {charges} charge_names.")
    return weights


def _subgroup(value: object, sectors: tuple[str, ...]) -> tuple[Subgroup, list[str]]:
    table, count = match_keys(value, _SUBGROUP_KEYS, {"charges": "weights"}), len(sectors)
    names = _field(table, "charge_names", _each(parse_text), ())
    weights: tuple = ()
    if names or table.get("weights"):
        weights = _field(table, "weights", _each(lambda w: _multiplet(w, len(names)), count))
    if weights and set(table) == {"charge_names", "weights"}:
        return charge_subgroup(sectors, names, weights), []
    characters = _field(table, "characters", _each(_each(_character, count), count))
    sizes = _field(table, "class_sizes", _each(_count, count))
    if min(sizes) < 1 or sum(sizes) > MAX_ORDER:
        raise InputError(
            f"class_sizes: Each must be positive, and the limit on their sum is {MAX_ORDER:,}."
        )
    permutations = {
        key: _field(table, key, _each(_each(parse_integer)), None) for key in _PERMUTATIONS
    }
    group, notes = exact_table(
        Subgroup(
            sectors,
            np.array(characters, dtype=np.complex128),
            np.array(sizes, dtype=np.int64),
            charge_names=names,
            weights=weights,
            **permutations,
        )
    )
    check_permutations(group)
    for label, dimension, multiplet in zip(sectors, group.dimensions, weights, strict=False):
        if len(multiplet) not in (0, dimension):
            raise InputError(f"weights: Sector {label!r} needs {dimension}, its dimension.")
    return group, notes


def _column(value: object, count: int, extra: int) -> Column:
    table = match_keys(value, ("multiplicities", "levels", "accidental"))
    multiplicities = _field(table, "multiplicities", _each(_count, count))
    if not any(multiplicities) or table.get("accidental", False) not in (True, False):
        raise InputError("A column needs a multiplicity above 0, and accidental is true or false.")
    levels = _field(table, "levels", _size)
    return Column(multiplicities + (0,) * extra, levels, bool(table.get("accidental")))


def _block(value: object, count: int, extra: int) -> Block:
    table = match_keys(value, ("column", "count", "wigner_type", "partner"))
    column = _field(table, "column", _each(_count, count))
    multiplets = _field(table, "count", _count)
    if not any(column) or not multiplets:
        raise InputError("A block needs an entry of its column above 0, and a count above 0.")
    kind = _field(table, "wigner_type", lambda v: choose(v, ("a", "b", "c"), "Wigner type"), None)
    return Block(column + (0,) * extra, multiplets, kind, _field(table, "partner", _count, None))


def _gap_ratio(value: object, count: int) -> GapRatio:
    table = match_keys(value, ("sector", "mean", "stderr", "levels", "reading"))
    sector = _field(table, "sector", _count)
    if sector >= count:
        raise InputError(f"There is no sector {sector}. Indices count from 0.")
    return GapRatio(
        sector,
        _field(table, "mean", _size),
        _field(table, "stderr", _size),
        _field(table, "levels", _count),
        _field(table, "reading", lambda v: choose(v, ("one", "several", "abstain"), "reading")),
    )


def _partners(value: object, group: Subgroup, count: int) -> tuple[int, ...]:
    """Read each sector's partner, by index or by label."""

    def index(partner: object) -> int:
        if isinstance(partner, str):
            return group.sectors.index(choose(partner, group.sectors, "sector"))
        return _count(partner)

    partners = (*_each(index, count)(value), *range(count, len(group.sectors)))
    for a, b in enumerate(partners):
        if b >= len(partners) or partners[b] != a or group.dimensions[a] != group.dimensions[b]:
            raise InputError(
                f"Sector {group.sectors[a]!r} and its partner must name each other, and have "
                "the same dimension. Indices count from 0."
            )
    return partners


def _plateaus(table: Mapping[str, Any]) -> Plateaus:
    sectors = _field(table, "sectors", _sectors)
    count = len(sectors)
    arrays = {
        "benchmark": np.array(_field(table, "benchmark", _each(_size, count))),
        "plateau": _field(table, "plateau", _symmetric(_real, count), None),
        "gram": _field(table, "gram", _symmetric(_real, count), None),
    }
    arrays |= {
        key: _field(table, key, _symmetric(_error, count), None) for key in _ERRORS + _GRAM_ERRORS
    }
    if arrays["plateau"] is None and arrays["gram"] is None:
        raise InputError("The key 'plateau' is missing. Add it, or 'gram' in its place.")
    for values, errors in (("plateau", _ERRORS), ("gram", _GRAM_ERRORS)):
        for key in (key for key in errors if arrays[values] is None and arrays[key] is not None):
            raise InputError(f"{key} needs {values} beside it. Add that, or remove {key}.")
    if not arrays["benchmark"].any():
        raise InputError("benchmark: Every sector is empty. Give R = tr P / d for each.")
    if arrays["stderr"] is None and arrays["distance_stderr"] is not None:
        raise InputError("distance_stderr needs stderr beside it. Add that.")
    freedoms = {key: _field(table, key, _error, None) for key in _FREEDOMS}
    for key in (key for key, freedom in freedoms.items() if freedom == 0):
        raise InputError(f"{key}: It must be positive.")
    group, notes = _field(table, "subgroup", lambda value: _subgroup(value, sectors))
    for label, multiplet, states in zip(sectors, group.weights, arrays["benchmark"], strict=False):
        if states and not multiplet:
            raise InputError(f"subgroup: weights: Sector {label!r} holds states, so it needs some.")
    extra = len(group.sectors) - count
    padded: dict[str, Any] = {
        k: v if v is None else np.pad(v, (0, extra)) for k, v in arrays.items()
    }
    return Plateaus(
        group,
        **padded,
        **freedoms,
        columns=_field(table, "columns", _each(lambda c: _column(c, count, extra)), ()),
        blocks=_field(table, "blocks", _each(lambda block: _block(block, count, extra)), ()),
        gap_ratios=_field(table, "gap_ratios", _each(lambda ratio: _gap_ratio(ratio, count)), ()),
        doubts=_field(table, "doubts", _each(parse_text), ()),
        time_reversal=_field(table, "time_reversal", lambda v: _partners(v, group, count), None),
        notes=(*_field(table, "notes", _each(parse_text), ()), *notes),
    )


def plateaus_to_json(plateaus: Plateaus) -> dict[str, Any]:
    """Return the content of a plateau file."""
    group = plateaus.subgroup
    subgroup = {key: getattr(group, key) for key in _PERMUTATIONS} | {
        "class_sizes": group.class_sizes,
        "characters": np.stack([group.characters.real, group.characters.imag], axis=-1),
        "charge_names": group.charge_names or None,
        "weights": group.weights or None,
    }
    content: dict[str, Any] = {"format": FORMAT, "subgroup": subgroup, "sectors": group.sectors}
    content |= {key: getattr(plateaus, key) for key in _ARRAYS}
    content |= {key: getattr(plateaus, key) or None for key in _EXTRAS}
    content["blocks"] = [_without_nulls(vars(block)) for block in plateaus.blocks] or None
    return json_ready(_without_nulls(content | {"subgroup": _without_nulls(subgroup)}), str)


def _without_nulls(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}
