"""The nearest terms that some operators keep exactly, where they now keep them nearly.

Two steps take turns: the terms lose what the operators change, and the operators are fitted to what
is left. Errors in the operators only turn the sites' bases, to first order, so the misfit is
squared in each round. No relation between the operators is needed, and none is assumed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import pinvh
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from xsff_qc._base import DUST, FINE_ROUNDING, Reals, components
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.near._layout import Layout, Map
from xsff_qc.certificate.near._tensors import Tensors
from xsff_qc.certificate.search._site_map import SiteMap, stacked
from xsff_qc.certificate.terms._invariants import site_matrices
from xsff_qc.certificate.terms._site_basis import exp_i

_ROUNDS = 30
_LEAST_DAMPING = 1e-8
_FLAT = 1e-9
"""Of the largest eigenvalue of the Gram matrix: along a smaller one, no operation is refitted."""


@dataclass(frozen=True, eq=False)
class Generators:
    """Charges, as rows of all sites' coordinates, and product operations."""

    charges: Reals
    operations: Sequence[SiteMap] = ()

    def __bool__(self) -> bool:
        return bool(len(self.charges) or self.operations)


def low_modes(layout: Layout, gram: csr_array, highest: float) -> tuple[Reals, Reals]:
    """Return the charges' singular values up to some size, in order, and those charges as rows.

    An operator that commutes with every part by itself is left out, since it changes nothing.
    """
    diagonal = gram.diagonal()
    live = np.flatnonzero(layout.even & (diagonal > 0))
    gram = gram[live][:, live]
    firsts = components(abs(gram) > DUST * diagonal.max(initial=0))
    doubtful = 2 * diagonal[live] - abs(gram).sum(axis=1) <= highest**2  # Gershgorin
    values, rows = [np.zeros(0)], [np.zeros((0, len(diagonal)))]
    for first in np.unique(firsts[doubtful]):
        own = np.flatnonzero(firsts == first)
        squares, vectors = np.linalg.eigh(gram[own][:, own].toarray())
        low = squares <= highest**2
        values.append(np.sqrt(abs(squares[low])))
        rows.append(np.zeros((low.sum(), len(diagonal))))
        rows[-1][:, live[own]] = vectors.T[low]
    order = np.argsort(np.concatenate(values), kind="stable")
    return np.concatenate(values)[order], np.vstack(rows)[order]


def _differences(layout: Layout, operators: Generators) -> list[tuple[Map, Map]]:
    """Return, for each operator, the map from the terms to their change, and its transpose."""

    def of_charge(charge: Reals) -> tuple[Map, Map]:
        # One scale for all, so that the result keeps every symmetry that the terms had.
        turning = layout.turning(charge / (2 * abs(operators.charges).max()))
        return turning, lambda change: -turning(change)

    def of_operation(operation: SiteMap) -> tuple[Map, Map]:
        assert isinstance(layout, Tensors)
        forth, moved = layout.site_rotations(operation), layout.pull_back(operation)
        back, returned = forth.swapaxes(1, 2), moved.T
        return (
            lambda vector: layout.rotated(vector, forth) - moved @ vector,
            lambda change: layout.rotated(change, back) - returned @ change,
        )

    return [*map(of_charge, operators.charges), *map(of_operation, operators.operations)]


def _misfit(layout: Layout, maps: list[tuple[Map, Map]], vector: Reals) -> float:
    return max((layout.norms(change(vector)).max(initial=0) for change, _ in maps), default=0.0)


def misfit(layout: Layout, vector: Reals, operators: Generators) -> float:
    """Return the largest change that any of the operators makes to a part."""
    return _misfit(layout, _differences(layout, operators), vector)


def _projected(maps: list[tuple[Map, Map]], vector: Reals, damping: float, clock: Clock) -> Reals:
    """Take out what the maps change by much more than the root of the damping."""

    def laplacian(entries: Reals) -> Reals:
        clock.check()
        return sum((back(change(entries)) for change, back in maps), 0 * entries)

    damped = LinearOperator((len(vector),) * 2, lambda x: laplacian(x) + damping * x, dtype=float)
    return np.asarray(vector - cg(damped, laplacian(vector), rtol=1e-5, maxiter=2000)[0])


def refitter(layout: Tensors, vector: Reals, gram: csr_array) -> Callable[[SiteMap], SiteMap]:
    """Return a function that takes an operation one Gauss-Newton step nearer to keeping terms."""
    inverse = pinvh(gram.toarray() * np.outer(layout.even, layout.even), rtol=_FLAT)
    slopes = list(layout.slopes(vector))

    def refit(operation: SiteMap) -> SiteMap:
        back = layout.site_rotations(operation).swapaxes(1, 2)
        left = layout.rotated(layout.pull_back(operation) @ vector, back) - vector
        gradient = np.zeros(len(inverse))
        for places, columns, rows in slopes:
            np.add.at(gradient, columns, (rows @ left[places].reshape(len(rows), -1, 1))[:, :, 0])
        step = inverse @ gradient * layout.even
        turn = exp_i(stacked(site_matrices(layout.terms.dimensions, step), 0))
        turn = turn.conj() if operation.antiunitary else turn
        return replace(operation, stack=operation.stack @ turn)

    return refit


def refitted(layout: Layout, vector: Reals, operators: Generators) -> Generators:
    """Return the operators one step nearer to keeping some entries."""
    charges = operators.charges
    gram = layout.gram(vector, None if operators.operations else np.asarray(charges.any(axis=0)))
    if len(charges):
        # A coordinate that no charge has stays out, so that sparse terms stay sparse.
        used = np.flatnonzero(charges.any(axis=0))
        lowest = np.linalg.eigh(gram[used][:, used].toarray())[1][:, : len(charges)]
        left, _, right = np.linalg.svd(charges[:, used] @ lowest)
        charges = np.zeros_like(charges)
        charges[:, used] = left @ right @ lowest.T
    if not operators.operations:
        return Generators(charges)
    assert isinstance(layout, Tensors)
    return Generators(charges, list(map(refitter(layout, vector, gram), operators.operations)))


def symmetrised(
    layout: Layout, operators: Generators, known: Generators, clock: Clock
) -> tuple[Reals, Generators] | None:
    """Return the nearest entries that operators like these keep, and those operators.

    ``known`` are exact, and stay as they are. None if no symmetry lies close by.
    """
    vector, fixed, before = layout.vector, _differences(layout, known), np.inf
    for _ in range(_ROUNDS):
        maps = _differences(layout, operators)
        size = _misfit(layout, maps + fixed, vector)
        if size < DUST / 3 or size > 0.9 * before:
            break
        before = size
        vector = _projected(maps + fixed, vector, max(size, _LEAST_DAMPING), clock)
        if fixed and maps:
            vector = _projected(fixed, vector, _LEAST_DAMPING, clock)
        operators = refitted(layout, vector, operators) if operators else operators
    if size > FINE_ROUNDING / 10:
        return None
    return _polished(layout, maps + fixed, vector, clock), operators


def _polished(layout: Layout, maps: list[tuple[Map, Map]], vector: Reals, clock: Clock) -> Reals:
    """Make each weak part as symmetric, for its own size, as the strong ones are."""
    norms = layout.norms(vector)
    # Parts that an operation exchanges have one norm, and so get exactly one scale.
    scales = 256.0 ** np.ceil(np.log(np.maximum(norms, DUST)) / np.log(256) - 0.137)
    scales = np.where(norms > FINE_ROUNDING, scales, 0)[layout.owners]
    scaled = np.divide(vector, scales, out=np.zeros_like(vector), where=scales > 0)
    for _ in range(2 * bool(((scales > 0) & (scales < 1)).any())):
        scaled = _projected(maps, scaled, _LEAST_DAMPING, clock)
    return np.asarray(scaled * (abs(scaled) > DUST / 10) * scales)
