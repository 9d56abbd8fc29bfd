"""From a ``[[model.terms]]`` entry to its copies on the lattice."""

import math
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import Complexes, InputError, located
from xsff_qc.models._lattice import Placement, family_terms, windows, with_adjoints
from xsff_qc.models._model import Distribution, Factor, Product, Term
from xsff_qc.models._names import Operators
from xsff_qc.models._rounding import Rounding
from xsff_qc.models._space import Space
from xsff_qc.models._tables import TermTable

_MAX_FACTORS = 200_000


@dataclass(frozen=True)
class Context:
    """What the entries of one model have in common."""

    space: Space
    periodic: bool
    operators: Operators
    rounding: Rounding
    verbatim: bool


def restore_coupling(coupling: Distribution, rounding: Rounding, place: str) -> Distribution:
    """Make a rounded constant exact. The parameters of disorder cannot matter that finely."""
    if coupling.kind != "constant":
        return coupling
    return Distribution("constant", (rounding.scalar(coupling.parameters[0], place),))


def family_name(table: TermTable, index: int) -> str:
    """Return the entry's own name, or else one that shows where it stands and how it starts."""
    if table.name is not None:
        return table.name
    first = table.products[0][1:] if table.products else []
    spelled = " ".join(factor if isinstance(factor, str) else "matrix" for factor in first)
    return f"terms[{index}]: {spelled[:40]}"


def _factor(
    operator: str | Complexes, at: Placement, start: int, context: Context
) -> tuple[Factor, list[int]]:
    """Put an operator on the slots that it names after @, or else from ``start`` onwards."""
    name, marked, listed = operator.partition("@") if isinstance(operator, str) else ("", "", "")
    if marked and not all(slot.strip().isdecimal() for slot in listed[:200].split(",")):
        raise InputError(f'Cannot read {operator!r}. After @ come positions, as in "Z@2".')
    slots = [int(slot) for slot in listed[:200].split(",")] if marked else [start]

    def dimensions() -> list[int]:
        if max(slots) >= len(at):
            raise InputError(f"It needs more than the {len(at)} sites {list(at)}.")
        return [context.space.dimensions[at[slot]] for slot in slots]

    if isinstance(operator, str):
        matrix = context.operators.named(name.strip(), dimensions()[0])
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
    sites = tuple(at[slot] for slot in slots)
    if len(set(sites)) < len(sites):
        raise InputError(f"A matrix on several sites needs distinct ones, not {list(sites)}.")
    return Factor(sites, matrix), slots


def _copy(rows: list[list], at: Placement, context: Context) -> tuple[list[Product], set[int]]:
    """Return the products on one placement, and how many slots each of them spans."""
    products, spans = [], set()
    for coefficient, *operators in rows:
        factors, slots, span = [], [-1], 0
        for operator in operators:
            factor, slots = _factor(operator, at, slots[-1] + 1, context)
            factors.append(factor)
            span = max(span, max(slots) + 1)
        products.append(Product(coefficient, tuple(factors)))
        spans.add(span)
    return products, spans


def _listed_copies(table: TermTable, rows: list[list], context: Context) -> list[list[Product]]:
    sites = len(context.space.dimensions)
    if table.on is not None and table.offsets is not None:
        raise InputError("Give on or offsets, not both.")
    if table.offsets:
        placements = windows(sites, table.offsets, periodic=context.periodic)
    else:
        placements = [tuple(at) for at in table.on or ()]
    if not placements:
        raise InputError(f"It fits nowhere on {sites} sites. Check on or offsets, or add sites.")
    copies = []
    for at in placements:
        if max(at, default=0) >= sites:
            raise InputError(f"There is no site {max(at)}: the sites run from 0 to {sites - 1}.")
        products, spans = _copy(rows, at, context)
        if max(spans) < len(at):
            raise InputError(
                f"It acts on {max(spans)} sites, but is placed on the {len(at)} sites {list(at)}. "
                "Give one list for each copy, such as on = [[0], [2]]."
            )
        copies.append(products)
    return copies


def _fitting_copies(rows: list[list], context: Context, place: str) -> list[list[Product]]:
    sites = len(context.space.dimensions)
    copies, failures = [], []
    for start in range(sites):
        at = (*range(start, sites), *range(start if context.periodic else 0))
        try:
            products, spans = _copy(rows, at, context)
        except InputError as error:
            failures.append(error)
            continue
        copies.append(products)
        if len(spans) > 1 and not context.periodic:
            context.rounding.note(
                f"{place}: its products differ in length. All start on a copy's first site, so "
                "the shorter ones miss the end of the chain. To cover it, give them their own "
                'entry; to keep this, pad them with "I".'
            )
    if not copies:
        raise failures[0]
    return copies


def build_terms(table: TermTable, index: int, context: Context) -> list[Term]:
    """Return the terms of one entry."""
    place = f"model.terms[{index}]"
    family = family_name(table, index)
    restore = context.rounding.restore
    with located(place):
        if not table.products or (not context.verbatim and min(map(len, table.products)) < 2):
            raise InputError('Each product needs a coefficient and an operator: [[-1, "Z"]].')
        count = len(table.on or context.space.dimensions) * sum(map(len, table.products))
        if count > _MAX_FACTORS:
            raise InputError(f"Its copies have {count:,} factors; the limit is {_MAX_FACTORS:,}.")
        coefficients = restore(np.array([row[0] for row in table.products]), place).tolist()
        rows = [
            [coefficient, *(f if isinstance(f, str) else restore(f, place) for f in row[1:])]
            for coefficient, row in zip(coefficients, table.products, strict=True)
        ]
        if table.on is None and table.offsets is None:
            copies = _fitting_copies(rows, context, place)
        else:
            copies = _listed_copies(table, rows, context)
    if table.hermitian_conjugate:
        copies = [with_adjoints(products) for products in copies]
    if table.shared:
        copies = [[product for products in copies for product in products]]
    if context.verbatim:
        return [Term(family, tuple(products), table.coupling) for products in copies]
    coupling = restore_coupling(table.coupling, context.rounding, f"{place}.coupling")
    return family_terms(family, copies, coupling)
