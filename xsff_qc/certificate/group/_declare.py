"""A product symmetry as a manifest group N, as far as N's limits allow."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xsff_qc._base import FINE_ROUNDING, InputError, counted
from xsff_qc.certificate._clock import CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.group._cocycle import ProductStates, closing_phases
from xsff_qc.certificate.group._stabiliser_chain import generated_exactly
from xsff_qc.certificate.lie._diagonal_basis import in_charge_basis
from xsff_qc.certificate.lie._lie_group import diagonal_combinations
from xsff_qc.certificate.operators._closed_forms import snapped
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductSymmetry, hidden_generators
from xsff_qc.certificate.search._congruences import whole_rows
from xsff_qc.certificate.search._site_map import unstacked
from xsff_qc.certificate.terms._invariants import KeptStates, digit_starts, kept_states
from xsff_qc.models import (
    Charge,
    Model,
    Operation,
    Space,
    space_dimension,
)
from xsff_qc.symmetry import MAX_ORDER, Symmetry, resolve_symmetry

_MOST_FAILURES = 4
"""After so many entries that do not fit, N is taken to be full."""


@dataclass(frozen=True, eq=False)
class Declaration:
    """A model whose N holds what was found.

    Attributes:
        symmetry: That N; None if the model has too many states to work it out.
        notes: What could not be declared, and why.
        rotated: Whether the sites have new bases, in which the charges are diagonal.
    """

    model: Model
    symmetry: Symmetry | None
    notes: tuple[str, ...]
    rotated: bool = False


def _fresh_names(stem: str, taken: Sequence[Charge | Operation]) -> Iterator[str]:
    used = {entry.name for entry in taken}
    return (name for k in itertools.count(1) if (name := f"{stem}{k}") not in used)


def _diagonal_charges(model: Model, found: ProductSymmetry) -> list[Charge]:
    """Return a rational basis of the diagonal charges that N lacks."""
    if not (hidden := hidden_generators(found)[0]):
        return []
    dimensions = model.space.dimensions
    stack = np.array([charge.stacked() for charge in hidden])
    diagonal = diagonal_combinations(stack, found.tolerance.derived)
    sites = (m.diagonal(axis1=1, axis2=2).real for m in unstacked(diagonal, dimensions))
    values = np.hstack([site - site[:, -1:] for site in sites])
    charges, names = [], _fresh_names("Q", model.charges)
    for row in whole_rows(values, found.tolerance):
        # Centred values let an operation reverse a charge without adding phases to N.
        own = (
            site - (site.max() + site.min()) / 2
            for site in np.split(row, digit_starts(dimensions)[1:-1])
        )
        charges.append(Charge(next(names), tuple(tuple(site.tolist()) for site in own)))
    return charges


def _symmetry(model: Model) -> Symmetry | None:
    """Return a model's N, if its states can be listed."""
    try:
        space_dimension(model.space)
    except InputError:
        return None
    return resolve_symmetry(model)


def _rephased(
    space: Space, states: KeptStates, generators: list[Operation], tolerance: Tolerance
) -> list[Operation] | None:
    """Return the generators with the phases that add least to their group, if it is small."""
    maps = [ProductOperation.from_generator(space, g).site_map() for g in generators]
    chain = generated_exactly(space.dimensions, states, maps, MAX_ORDER, tolerance=tolerance)
    if chain is None:
        return None
    relations = ProductStates(space, states, generators).relations(chain.multiply_out(maps))
    orders = range(1, MAX_ORDER // chain.order + 1)
    if (turns := closing_phases(*relations, orders, tolerance)) is None:
        return None
    return list(map(_turned, generators, turns)) if turns.any() else generators


def _turned(generator: Operation, turns: float) -> Operation:
    (first, *rest), permutation = generator.times(np.exp(2j * np.pi * turns)).factored()
    first = exact if abs((exact := snapped(first)) - first).max() < FINE_ROUNDING else first
    return Operation(generator.name, (first, *rest), permutation)


def _attempt(
    model: Model, states: KeptStates, entries: Sequence[Charge | Operation], tolerance: Tolerance
) -> Declaration | None:
    """Return the model with this N, unless that is beyond the limits."""
    generators: list[Operation] | None = [e for e in entries if isinstance(e, Operation)]
    charges = tuple(entry for entry in entries if isinstance(entry, Charge))
    try:
        generators = generators and _rephased(model.space, states, generators, tolerance)
        if generators is None:
            return None
        model = replace(model, generators=tuple(generators), charges=charges, sector_names=())
        return Declaration(model, _symmetry(model), ())
    except (InputError, CutShortError):
        return None


def declare(model: Model, found: ProductSymmetry) -> Declaration:
    """Return the model with as much of a symmetry in N as fits there, beside what N has."""
    original = model
    if model.period is None:  # a user's gates are run as they are
        model, found = in_charge_basis(model, found)
    states, names = kept_states(model.space), _fresh_names("g", model.generators)
    charges = _diagonal_charges(model, found)
    named = (replace(operation, name=next(names)) for operation in hidden_generators(found)[1])
    new: list[Charge | Operation] = [*charges, *(operation.unitary_part() for operation in named)]
    entries: list[Charge | Operation] = [*model.charges, *model.generators]
    attempt = partial(_attempt, model, states, tolerance=found.tolerance)
    best, left_out = attempt([*entries, *new]) if new else None, 0
    for entry in new if best is None else ():
        if left_out < _MOST_FAILURES and (larger := attempt([*entries, entry])):
            best, entries = larger, [*entries, entry]
        else:
            left_out += 1
    notes = []
    if missing := len(hidden_generators(found)[0]) - len(charges):
        notes.append(
            f"{counted(missing, 'charge')} could not be declared, since N's charges must be "
            "diagonal and commute."
        )
    if left_out:
        notes.append(
            f"{counted(left_out, 'generator')} could not be declared. N may have {MAX_ORDER:,} "
            "elements, which include its phases and enough turns to tell its charges apart, and "
            "each generator must map its charges to charges."
        )
    if best is None:
        return Declaration(original, _symmetry(original), tuple(notes))
    return replace(best, notes=tuple(notes), rotated=model is not original)
