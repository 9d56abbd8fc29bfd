"""Orthonormal bases for one row of each irrep: the ranges of P = (d/|N|) Σ_n ρ_00(n)* U_n.

Wherever complex conjugation can keep that row, its basis is real.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from xsff_qc._base import DUST, ROUNDING, Complexes, Ints, complex_normal, decimals
from xsff_qc.models import Space, pruned, space_dimension
from xsff_qc.symmetry._characters import class_indices, irrep_matrices
from xsff_qc.symmetry._closure import conjugation
from xsff_qc.symmetry._frame import acts_monomially
from xsff_qc.symmetry._group import Symmetry
from xsff_qc.symmetry._subgroup import holds_states


@dataclass(frozen=True, eq=False)
class _Orbits:
    """Each state x, as U_``elements[x]`` |r⟩ = ``phases[x]`` |x⟩ with r the first of its orbit.

    Attributes:
        kinds: The states, by (orbit, member), of all the orbits with one stabiliser character.
        stabilisers: ⟨r|U_n|r⟩ by (kind, n).
    """

    elements: Ints
    phases: Complexes
    kinds: list[Ints]
    stabilisers: Complexes


def real_if_possible(values: np.ndarray) -> np.ndarray:
    """Drop an imaginary part that is only rounding."""
    if abs(values.imag).max(initial=0) <= 4 * DUST * abs(values).max(initial=0):
        return np.ascontiguousarray(values.real)
    return values


def _images(
    symmetry: Symmetry, moves: Sequence[tuple[Ints, Complexes]], starts: Ints
) -> Iterator[tuple[int, Ints, Complexes]]:
    """Yield each element n with the states and phases of U_n |start⟩."""
    queue = deque([(0, starts, np.ones(len(starts), dtype=np.complex128))])
    seen = {0}
    while queue:
        element, states, phases = queue.popleft()
        yield element, states, phases
        for generator, (targets, factors) in zip(symmetry.generators, moves, strict=True):
            if (product := int(symmetry.table[generator, element])) not in seen:
                seen.add(product)
                queue.append((product, targets[states], phases * factors[states]))


def _orbits(space: Space, symmetry: Symmetry) -> _Orbits:
    dimension, order = space_dimension(space), len(symmetry.elements)
    links = csr_array((dimension, dimension))
    moves = [symmetry.elements[index].basis_images(space) for index in symmetry.generators]
    for targets, _ in moves:
        links = links + csr_array((np.ones(dimension), targets, np.arange(dimension + 1)))
    orbit_of = connected_components(links, directed=False)[1]
    starts = np.unique(orbit_of, return_index=True)[1]

    elements = np.full(dimension, -1)
    phases = np.ones(dimension, dtype=np.complex128)
    weights = complex_normal(np.random.default_rng(0), order)
    fingerprints = np.zeros(len(starts), dtype=np.complex128)
    for element, states, factors in _images(symmetry, moves, starts):
        new = elements[states] < 0
        elements[states[new]], phases[states[new]] = element, factors[new]
        fingerprints += weights[element] * factors * (states == starts)

    rounded = fingerprints.round(decimals(10 * ROUNDING))
    _, examples, kind_of = np.unique(rounded, return_index=True, return_inverse=True)
    stabilisers = np.zeros((len(examples), order), dtype=np.complex128)
    for element, states, factors in _images(symmetry, moves, starts[examples]):
        stabilisers[:, element] = factors * (states == starts[examples])
    sizes = np.bincount(orbit_of)[examples]
    labels = kind_of[orbit_of]
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    kinds = [
        states[np.argsort(orbit_of[states], kind="stable")].reshape(-1, size)
        for states, size in zip(groups, sizes, strict=True)
    ]
    return _Orbits(elements, phases, kinds, stabilisers)


def _orbit_basis(orbits: _Orbits, irrep: Complexes) -> csr_array:
    """Return the vectors Σ_n (ρ(n) w)_0* U_n |r⟩, where ρ(s) w = ⟨r|U_s|r⟩ w on the stabiliser."""
    order, dimension = irrep.shape[:2]
    projectors = np.tensordot(orbits.stabilisers.conj(), irrep, 1)
    rows, values = [], []
    for kind in np.flatnonzero(projectors.trace(axis1=1, axis2=2).real > 0.5):
        states = orbits.kinds[kind]
        size = states.shape[1]
        occupied, vectors = np.linalg.eigh(real_if_possible(projectors[kind] * size / order))
        amplitudes = (irrep[orbits.elements[states], 0] @ vectors[:, occupied > 0.5]).conj()
        amplitudes *= orbits.phases[states][..., None] * np.sqrt(dimension / size)
        values.append(amplitudes.transpose(0, 2, 1).reshape(-1, size))
        rows.append(np.repeat(states, amplitudes.shape[2], axis=0))
    lengths = np.concatenate([np.full(len(part), part.shape[1]) for part in rows])
    columns = np.repeat(np.arange(len(lengths)), lengths)
    data = real_if_possible(np.concatenate(values, axis=None))
    shape = (len(orbits.elements), len(lengths))
    return pruned(csr_array((data, (np.concatenate(rows, axis=None), columns)), shape=shape))


def _projected_basis(space: Space, symmetry: Symmetry, irrep: Complexes, size: int) -> np.ndarray:
    """Return a dense basis, from P applied to random vectors."""
    shape = (space_dimension(space), size + 16)
    vectors = np.random.default_rng(0).normal(size=shape).astype(np.complex128)
    projected = np.zeros_like(vectors)
    for weight, element in zip(irrep[:, 0, 0].conj(), symmetry.elements, strict=True):
        projected += weight * element.action(space)(vectors)
    return np.linalg.svd(real_if_possible(projected), full_matrices=False)[0][:, :size]


def sector_bases(space: Space, symmetry: Symmetry) -> Iterator[tuple[int, csr_array | np.ndarray]]:
    """Yield each sector that holds states, with its D × R_λ basis: sparse if N is monomial."""
    subgroup = symmetry.subgroup
    orbits = _orbits(space, symmetry) if acts_monomially(symmetry) else None
    reversal = conjugation(space, symmetry.elements) if subgroup.dimensions.max() > 1 else None
    class_of = class_indices(symmetry.table)
    for sector in np.flatnonzero(holds_states(symmetry.benchmark)).tolist():
        irrep = irrep_matrices(symmetry.table, subgroup.characters[sector, class_of], reversal)
        if orbits is None:
            yield sector, _projected_basis(space, symmetry, irrep, int(symmetry.benchmark[sector]))
        else:
            yield sector, _orbit_basis(orbits, irrep)
