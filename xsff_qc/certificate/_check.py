"""How much a given operator changes each term."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Complexes, complex_normal, stream
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.terms._invariants import KeptTerms
from xsff_qc.models import (
    Model,
    PauliSum,
    Term,
    apply_period,
    basis_states,
    fixed_value,
    generic_values,
    pauli_sum,
    sites_alone,
    term_matrix,
)

_CONSTANT = "the sum of the constant terms"
_EXACT_STATES, _PROBES = 256, 8  # past so many states, so many generic ones stand for all


@dataclass(frozen=True, repr=False)
class SymmetryCheck:
    """Whether an operator O keeps every term h. It is true or false as ``holds`` is.

    Attributes:
        holds: Whether every change is within the tolerance.
        residual: The largest change.
        term: The term that changes most, in words; None if the operator holds.
        changes: ‖O h − h O‖ / (‖O‖ ‖h‖) for each disordered term and for the sum of the constant
            ones, by name. The norm is the root mean square of the singular values.
    """

    holds: bool
    residual: float
    term: str | None
    changes: dict[str, float]

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        outcome = "keeps every term, to" if self.holds else f"changes {self.term} most, by"
        return f"<SymmetryCheck: it {outcome} {self.residual:.2g}>"


def _names(model: Model) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for term in model.terms:
        seen[name := f"{term.family} on sites {list(term.sites)}"] += 1
        names.append(name + f" (no. {seen[name]})" * (seen[name] > 1))
    return names


def _verdict(
    changes: dict[str, float], tolerance: float, culprit: str = _CONSTANT
) -> SymmetryCheck:
    worst = max(changes, key=changes.__getitem__)
    holds = changes[worst] <= tolerance
    term = None if holds else culprit if worst == _CONSTANT else worst
    return SymmetryCheck(holds, changes[worst], term, changes)


def _by_term(
    model: Model,
    sizes: csr_array,
    commutators: csr_array,
    tolerance: float,
    leak: float | None = None,
) -> SymmetryCheck:
    """Judge terms and their commutators, given as rows of coordinates."""
    values = [fixed_value(term.coupling) for term in model.terms]
    names, weights = _names(model), np.array([value or 0 for value in values])
    own, norms = (np.sqrt((abs(rows) ** 2).sum(axis=1)) for rows in (commutators, sizes))
    changes = {names[k]: float(own[k] / (norms[k] or 1)) for k, v in enumerate(values) if v is None}
    culprit = _CONSTANT
    if any(value is not None for value in values):
        total = weights @ commutators
        changes[_CONSTANT] = float(np.linalg.norm(total) / (np.linalg.norm(weights @ sizes) or 1))
        # The term to blame is the one whose own change is most of what is left in the sum.
        shares = abs(commutators @ total.conj()) / np.where(own, own, 1) * (weights != 0)
        culprit = names[int(shares.argmax())]
    if leak is not None:
        changes["the kept states"] = leak
    return _verdict(changes, tolerance, culprit)


def check_on_states(
    model: Model, act: Callable[[Complexes], Complexes], tolerance: float, *, antiunitary: bool
) -> SymmetryCheck:
    """Check a map on the columns of amplitudes of all product states."""
    space = model.space
    whole, kept = sites_alone(space, range(len(space.dimensions))), basis_states(space)
    count = len(kept) if len(kept) <= _EXACT_STATES else _PROBES
    draws = complex_normal(stream(0, "symmetry check"), len(kept), count)
    states = np.zeros((math.prod(space.dimensions), count), dtype=np.complex128)
    states[kept] = np.linalg.qr(draws)[0] / count**0.5
    moved = act(states)
    scale = float(np.linalg.norm(moved)) or 1.0
    if model.period is not None:
        values, period = generic_values(model.period, 2), model.period
        after = apply_period(period, values, np.stack([states] * len(values)))
        images, copies = np.stack([act(each) for each in after]), np.stack([moved] * len(values))
        if antiunitary:  # time reversal inverts the period: U T U = T
            changes = apply_period(period, values, images) - copies
        else:
            changes = images - apply_period(period, values, copies)
        change = np.linalg.norm(changes, axis=(1, 2)).max()
        return _verdict({"the period": float(change / scale)}, tolerance)
    sizes, commutators = [], []
    for term in model.terms:
        image = (h := term_matrix(whole, term)) @ states
        sizes.append((image - np.vdot(states, image) * states)[kept].ravel())  # less its trace
        commutators.append(((act(image) - h @ moved) / scale)[kept].ravel())
    leak = float(np.linalg.norm(np.delete(moved, kept, axis=0)) / scale)
    rows = csr_array(np.array(sizes)), csr_array(np.array(commutators))
    return _by_term(model, rows[0], rows[1], tolerance, None if space.is_product else leak)


def check_on_strings(
    model: Model, change: Callable[[PauliSum], PauliSum], tolerance: float
) -> SymmetryCheck | None:
    """Check what an operator of norm one does to strings. None if the terms are no Pauli sums."""
    sums = [pauli_sum(model.space, term.products) for term in model.terms]
    terms = [s[(s.x | s.z).any(axis=1)] for s in sums if s is not None]
    if len(terms) < len(sums):
        return None
    return _by_term(model, _rows(terms), _rows([change(term) for term in terms]), tolerance)


def _rows(sums: list[PauliSum]) -> csr_array:
    columns: dict[Any, int] = {}
    entries = [
        (row, columns.setdefault((letters, sites), len(columns)), value)
        for row, strings in enumerate(sums)
        for letters, sites, value in strings.letters()
    ]
    rows, places, values = zip(*entries or [(0, 0, 0j)], strict=True)
    return csr_array((values, (rows, places)), shape=(len(sums), len(columns) + 1))


def check_product(model: Model, operation: ProductOperation, tolerance: float) -> SymmetryCheck:
    """Check a product operation as the search does, which lists no states."""
    groups: dict[str, list[Term]] = {}
    for name, term in zip(_names(model), model.terms, strict=True):
        groups.setdefault(name if fixed_value(term.coupling) is None else _CONSTANT, []).append(
            term
        )
    site_map = operation.site_map()
    changes = {
        name: site_map.residual(KeptTerms(replace(model, terms=tuple(terms)), Clock()).terms)
        for name, terms in groups.items()
    }
    return _verdict(changes, tolerance)
