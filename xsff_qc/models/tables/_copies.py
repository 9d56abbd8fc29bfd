"""The products of a term or a constraint, on each set of sites where it is placed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xsff_qc._base import Complexes, InputError, fold
from xsff_qc.models._term import Factor, Product
from xsff_qc.models.hilbert._operators import site_operators
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.lattices._cluster import Cluster, chain
from xsff_qc.models.lattices._lattice import Placement, windows
from xsff_qc.models.lattices._placements import named_placements
from xsff_qc.models.tables._names import Operators, site_kind
from xsff_qc.models.tables._rounding import Rounding
from xsff_qc.models.tables._schema import TermTable

_MAX_FACTORS = 200_000
_MAJORANA = ("gamma", "γ")

Rows = list[list[Any]]


@dataclass(frozen=True)
class Context:
    """What the entries of one model have in common.

    Attributes:
        weights: Of each bond of a graph.
        majoranas: For a term in ``gamma``, the operators that stand in place of the sites.
    """

    space: Space
    cluster: Cluster
    operators: Operators
    rounding: Rounding
    verbatim: bool
    weights: Sequence[complex] | None = None
    majoranas: tuple[Factor, ...] = ()


class TermCopy(NamedTuple):
    """The products on one placement, and how many of its slots each of them spans."""

    at: Placement
    products: list[Product]
    spans: list[int]


def _name_and_slots(operator: str | Complexes, start: int) -> tuple[str, list[int]]:
    """Return the slots that an operator names after @, or else ``start``."""
    name, marked, listed = operator.partition("@") if isinstance(operator, str) else ("", "", "")
    if marked and not all(slot.strip().isdecimal() for slot in listed[:200].split(",")):
        raise InputError(f'Cannot read {operator!r}. After @ come positions, as in "Z@2".')
    return name.strip(), [int(slot) for slot in listed[:200].split(",")] if marked else [start]


def _factor(
    operator: str | Complexes, at: Placement, start: int, context: Context
) -> tuple[Factor, list[int]]:
    """Put an operator on its slots. A matrix that is too large for one takes the next ones too."""
    name, slots = _name_and_slots(operator, start)

    def sites() -> tuple[int, ...]:
        if max(slots) >= len(at):
            what = "Majorana operators" if context.majoranas else "sites"
            fix = " Each copy has its own brackets, as in on = [[0, 2]]." if len(at) == 1 else ""
            raise InputError(f"It needs more than the {len(at)} {what} {list(at)}.{fix}")
        return tuple(at[slot] for slot in slots)

    def dimensions() -> list[int]:
        return [context.space.dimensions[site] for site in sites()]

    if context.majoranas:
        factor = context.majoranas[sites()[0]]
        if name == "I":
            factor = Factor(factor.sites, np.eye(len(factor.matrix), dtype=np.complex128))
        return factor, slots
    if isinstance(operator, str):
        matrix = context.operators.named(name, site_kind(context.space, sites()[0]))
    else:
        matrix = operator
    may_grow = len(slots) == 1
    while may_grow and math.prod(dimensions()) < len(matrix):
        slots.append(slots[-1] + 1)
    if math.prod(dimensions()) != len(matrix):
        raise InputError(
            f"{name or 'The matrix'} has size {len(matrix)}, but sites of dimensions "
            f"{dimensions()} need {math.prod(dimensions())}. "
            "A matrix of size q^k covers k sites of dimension q."
        )
    if len(set(sites())) < len(slots):
        raise InputError(f"A matrix on several sites needs distinct ones, not {list(sites())}.")
    return Factor(sites(), matrix), slots


def _copy(rows: Rows, at: Placement, context: Context) -> TermCopy:
    products, spans = [], []
    for coefficient, *operators in rows:
        factors, slots, span = [], [-1], 0
        for operator in operators:
            factor, slots = _factor(operator, at, slots[-1] + 1, context)
            factors.append(factor)
            span = max(span, max(slots) + 1)
        products.append(Product(coefficient, tuple(factors)))
        spans.append(span)
    return TermCopy(at, products, spans)


def _where_it_fits(rows: Rows, placements: Iterable[Placement], context: Context) -> list[TermCopy]:
    copies, failures = [], []
    for at in placements:
        try:
            copies.append(_copy(rows, at, context))
        except InputError as error:
            failures.append(error)
    if not copies:
        raise failures[0]
    return copies


def _along_the_chain(rows: Rows, context: Context) -> list[TermCopy]:
    sites, periodic = context.cluster.sites, context.cluster.periodic[0]
    starts = ((*range(j, sites), *range(j if periodic else 0)) for j in range(sites))
    return [c._replace(at=c.at[: max(c.spans)]) for c in _where_it_fits(rows, starts, context)]


def _span(rows: Rows, context: Context) -> int:
    """Return how many sites a term acts on: as on consecutive ones, or else one an operator."""
    sites = context.cluster.sites
    for start in range(sites):
        try:
            return max(_copy(rows, (*range(start, sites), *range(start)), context).spans)
        except InputError:
            continue
    span = 0
    for _, *operators in rows:
        slots = [-1]
        for operator in operators:
            slots = _name_and_slots(operator, slots[-1] + 1)[1]
            span = max(span, max(slots) + 1)
    return span


def _placements(table: TermTable, rows: Rows, context: Context) -> list[Placement]:
    cluster, on = context.cluster, table.on
    if table.offsets is not None:
        if on is not None:
            raise InputError("Give on or offsets, not both.")
        if cluster.name != "chain":
            raise InputError('offsets count along a chain. Here give on, such as "next-nearest".')
        periodic = cluster.periodic[0]
        return windows(cluster.sites, table.offsets, periodic=periodic) if table.offsets else []
    if isinstance(on, list):
        return list(map(tuple, on))
    span = _span(rows, context)
    if on is None and span > 2:
        raise InputError(f'It acts on {span} sites. Say which, as in on = "plaquettes".')
    return named_placements(cluster, on or ("bonds" if span == 2 else "sites"), span)


def _placed_copies(table: TermTable, rows: Rows, context: Context) -> list[TermCopy]:
    sites = context.cluster.sites
    if not (placements := _placements(table, rows, context)):
        raise InputError(f"It fits nowhere on {sites} sites. Check on or offsets, or add sites.")
    _limit_factors(len(placements), rows)
    if (last := max(max(at, default=0) for at in placements)) >= sites:
        what = "Majorana operator" if context.majoranas else "site"
        raise InputError(f"There is no {what} {last}: the {what}s run from 0 to {sites - 1}.")
    if isinstance(table.on, list) or isinstance(context.space.statistics, str):
        copies = [_copy(rows, at, context) for at in placements]
    else:
        copies = _where_it_fits(rows, placements, context)
    for at, _, spans in copies:
        if max(spans) < len(at):
            fix = "Give one list for each copy, such as on = [[0], [2]]."
            raise InputError(
                f"It acts on {max(spans)} sites, but is placed on the {len(at)} sites {list(at)}. "
                + (fix if isinstance(table.on, list) else "Check on or offsets.")
            )
    return copies


def _limit_factors(copies: int, rows: Rows) -> None:
    if (count := copies * sum(map(len, rows))) > _MAX_FACTORS:
        raise InputError(f"Its copies have {count:,} factors; the limit is {_MAX_FACTORS:,}.")


def own_context(table: TermTable, context: Context) -> Context:
    """Return the context as it is or, for a term in ``gamma``, with a chain of Majorana modes."""
    names = {_name_and_slots(f, 0)[0] for row in table.products for f in row[1:]} - {"I"}
    bare = {n for n in names if fold(n) in _MAJORANA and not context.operators.defines(n)}
    if not bare:
        return context
    if names != bare:
        raise InputError(
            "gamma counts Majorana operators, not sites, so no other operator can stand beside "
            "it. Name those of a site, gamma0 and gamma1, instead."
        )
    if context.cluster.name != "chain" and not (isinstance(table.on, list) or table.on == "all"):
        raise InputError('On this lattice gamma needs on = "all" or lists. Or use gamma0, gamma1.')
    majoranas = tuple(
        Factor((site,), matrix)
        for site in range(len(context.space.dimensions))
        for name, matrix in site_operators(*site_kind(context.space, site)).items()
        if name.startswith("gamma")
    )
    if not majoranas:
        raise InputError('gamma needs sites with statistics = "fermion", of dimension 2, 4, 8, ….')
    cluster = chain(len(majoranas), context.cluster.periodic[0])
    return replace(context, cluster=cluster, majoranas=majoranas)


def term_copies(table: TermTable, context: Context, place: str) -> list[TermCopy]:
    """Return the copies of one entry, without couplings or Hermitian conjugates."""
    if not table.products or (not context.verbatim and min(map(len, table.products)) < 2):
        raise InputError('Each product needs a coefficient and an operator: [[-1, "Z"]].')
    restore = context.rounding.restore
    coefficients = restore(np.array([row[0] for row in table.products]), place).tolist()
    rows = [
        [coefficient, *(f if isinstance(f, str) else restore(f, place) for f in row[1:])]
        for coefficient, row in zip(coefficients, table.products, strict=True)
    ]
    if table.on is None and table.offsets is None and context.cluster.name == "chain":
        _limit_factors(context.cluster.sites, rows)
        copies = _along_the_chain(rows, context)
        if not context.cluster.periodic[0]:
            _note_lengths(rows, copies, context, place, "miss the end of the chain")
        return copies
    copies = _placed_copies(table, rows, context)
    if table.offsets is None and not isinstance(table.on, list):
        _note_lengths(rows, copies, context, place, "reach some sites more often than others")
        if len({frozenset(copy.at) for copy in copies}) < len(copies):
            context.rounding.note(
                f"{place}: the lattice is so short that two copies join the same sites, one each "
                "way around it. Both count. To have one, list the copies under on."
            )
    return copies


def _note_lengths(
    rows: Rows, copies: list[TermCopy], context: Context, place: str, effect: str
) -> None:
    counted = [k for k, row in enumerate(rows) if len(row) > 2 or str(row[-1]) != "I"]
    if any(copy.spans[k] < max(copy.spans) for copy in copies for k in counted):
        context.rounding.note(
            f"{place}: its products differ in length. All start on a copy's first site, so the "
            f"shorter ones {effect}. To cover every site alike, give them their own entry; to "
            'keep this, pad them with "I".'
        )
