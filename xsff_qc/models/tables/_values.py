"""Reading the value of each key of a model's tables."""

import re
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from xsff_qc._base import (
    MAX_MATRIX,
    Complexes,
    InputError,
    choose,
    located,
    match_keys,
    parse_bounded,
    parse_flag,
    parse_integer,
    parse_list,
    parse_number,
    parse_text,
)
from xsff_qc.models.hilbert._space import MAX_LEVELS, MAX_SITES
from xsff_qc.models.lattices._graphs import site_lists
from xsff_qc.models.lattices._shapes import MOVES, SHAPES, SHELLS, SITE_SETS
from xsff_qc.models.tables._couplings import moderate

_MAX_SHELL = 100
_STATISTICS = ("spin", "fermion", "boson")
_PLURALS = {f"{kind}s": kind for kind in _STATISTICS}
_OTHER_LATTICES = {"hexagonal": "honeycomb", "triangle": "triangular", "kagomé": "kagome"}
_OTHER_SETS = {"all-pairs": "pairs", "edges": "bonds", "faces": "plaquettes"}
_OTHER_SETS |= {
    f"{word}{ending}": name
    for name, word in zip(SHELLS, ("nearest", "next-nearest", "third-nearest"), strict=True)
    for ending in ("", "-neighbours", "-neighbors", "-neighbour", "-neighbor")
}


def _parse_matrix(value: Any) -> Complexes:
    rows = value.shape[0] if getattr(value, "shape", ()) else len(parse_list(value))
    if not 2 <= rows <= MAX_MATRIX:
        raise InputError(f"A matrix must have from 2 to {MAX_MATRIX} rows, not {rows}.")
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ndarray):
        value = np.asarray(value)
        if value.shape == (rows, rows) and value.dtype.kind in "iufc" and np.isfinite(value).all():
            return moderate(value.astype(np.complex128))
    matrix = np.empty((rows, rows), dtype=np.complex128)
    for index, row in enumerate(parse_list(value)):
        with located(f"row {index}"):
            entries = parse_list(row)
            if len(entries) != rows:
                raise InputError(
                    f"The matrix is ragged or not square: it has {rows} rows, but this row has "
                    f"{len(entries)} entries."
                )
            matrix[index] = [parse_number(entry) for entry in entries]
    return moderate(matrix)


def parse_operator(value: object) -> str | Complexes:
    """Read a name, an expression or a matrix."""
    if isinstance(value, str):
        return parse_text(value).strip()
    if not isinstance(value, list | tuple) and not getattr(value, "shape", ()):
        raise InputError(f"Expected an operator's name or a matrix, not {reprlib.repr(value)}.")
    return _parse_matrix(value)


def parse_product(value: object) -> list[Any]:
    """Read ``[coefficient, operator, …]``."""
    form = 'A product is [coefficient, operator, …], such as [-1, "Z", "Z"]'
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"{form}, and products is a list of them, in double brackets.")
    try:
        coefficient = moderate(parse_number(value[0]))
    except InputError as error:
        raise InputError(f"{error} {form}.") from None
    return [coefficient, *map(parse_operator, value[1:])]


def _one_or_each(parse: Callable[[Any], Any], value: object) -> Any:
    """Read one value for all, or a list with one for each site or direction."""
    if isinstance(value, list | tuple | np.ndarray):
        return [parse(item) for item in parse_list(value)]
    return parse(value)


parse_dimension = partial(_one_or_each, lambda q: parse_bounded(q, 2, MAX_LEVELS))
parse_statistics = partial(_one_or_each, lambda kind: choose(kind, _STATISTICS, aliases=_PLURALS))
parse_periodic = partial(_one_or_each, parse_flag)


def parse_permutation(value: object) -> str | list[int]:
    """Read a permutation's name, or each site's image."""
    if isinstance(value, str):
        return choose(value, MOVES, "permutation")
    return [parse_integer(site) for site in parse_list(value)]


def _parse_sites(value: object, last: int = MAX_SITES - 1) -> list[list[int]]:
    """Read lists of sites. A site by itself is a list of one."""
    lists = []
    for index, item in enumerate(parse_list(site_lists(value))):
        with located(f"entry {index}"):
            sites = parse_list(item) if isinstance(item, list | np.ndarray) else [item]
            lists.append([parse_bounded(site, 0, last) for site in sites])
    return lists


def parse_on(value: object) -> str | dict[str, int] | list[list[int]]:
    """Read the name of a set of sites, a shell of neighbours, or lists of sites."""
    if isinstance(value, str):
        return choose(value, SITE_SETS, "set of sites", _OTHER_SETS)
    if isinstance(value := site_lists(value), Mapping):
        table = match_keys(value, ["neighbours"], {"neighbors": "neighbours"})
        return {"neighbours": parse_bounded(table.get("neighbours"), 1, _MAX_SHELL)}
    return _parse_sites(value, 16 * MAX_SITES)  # Majorana operators outnumber the sites.


def parse_lattice(value: object) -> str | list[list[int]]:
    """Read a lattice's name, or a graph's bonds."""
    if isinstance(value, str):
        return choose(value, SHAPES, "lattice", _OTHER_LATTICES)
    if isinstance(value, Mapping):
        raise InputError(
            'Give its name, and its size beside it: lattice = "square", size = [4, 4].'
        )
    return _parse_sites(value)


def parse_size(value: object) -> list[int]:
    """Read ``4``, ``[4, 3]`` or ``"4x3"``."""
    if isinstance(value, str):
        value = re.split("[xX×]", value)
    lengths = parse_list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    return [parse_bounded(length, 1, MAX_SITES) for length in lengths]
