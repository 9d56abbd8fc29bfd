"""The finite group that some operations generate, as matrices on the Hilbert space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._errors import InputError
from xsff_qc._types import Complexes, Ints
from xsff_qc.models._matrices import basis_states, occupations, site_levels
from xsff_qc.models._model import Operation, Space
from xsff_qc.symmetry._action import (
    NEGLIGIBLE,
    compose,
    exchange_signs,
    identity_operation,
    moves_sites,
)

MAX_ORDER = 1024
"""The most elements that N may have, the stand-ins for its U(1)s included."""

_UNITARY = 1e-10
_SAME = 1e-8
_RANDOM_STATES = 64


@dataclass(frozen=True, eq=False)
class Probe:
    """Tells operations apart by Σ_s w_s ⟨φ|U|s⟩, for a random product state φ and some states s.

    Attributes:
        levels: By (site, state). Every level that a site can take is among them.
        bras: The factor of φ on each site.
        weights: Two independent sets of w_s.
    """

    space: Space
    levels: Ints
    bras: tuple[Complexes, ...]
    weights: Complexes

    def fingerprint(self, operation: Operation) -> Complexes:
        """Return two numbers that depend only on the operation's matrix on the space."""
        values = np.ones(self.levels.shape[1], dtype=np.complex128)
        for site, target in enumerate(operation.permutation):
            values *= (self.bras[target] @ operation.local[site])[self.levels[site]]
        if self.space.statistics == "fermion" and moves_sites(operation):
            pairs = zip(operation.local, self.levels, strict=True)
            after = [abs(matrix).argmax(axis=0)[levels] for matrix, levels in pairs]
            values *= exchange_signs(self.space, operation.permutation, after)
        return self.weights @ values


def make_probe(space: Space) -> Probe:
    """Return the same probe for the same space."""
    rng = np.random.default_rng(0)
    sites = range(len(space.dimensions))
    if space.particles is None:
        size = _RANDOM_STATES + max(space.dimensions)
        levels = np.array([rng.permutation(size) % q for q in space.dimensions])
    else:
        states = rng.permutation(basis_states(space))
        picks = set(range(min(_RANDOM_STATES, len(states))))
        for site in sites:
            column = site_levels(space, states, site)
            picks.update(int((column == k).argmax()) for k in range(space.dimensions[site]))
        levels = np.array([site_levels(space, states[sorted(picks)], site) for site in sites])
    bras = tuple(np.exp(2j * np.pi * rng.random(q)) for q in space.dimensions)
    count = levels.shape[1]
    return Probe(space, levels, bras, np.exp(2j * np.pi * rng.random((2, count))) / count**0.5)


def _find(fingerprints: Complexes, wanted: Complexes) -> int | None:
    """Return the index of a fingerprint, if it is there."""
    near = np.flatnonzero(abs(fingerprints[:, 0] - wanted[0]) < _SAME)
    return next((int(i) for i in near if abs(fingerprints[i, 1] - wanted[1]) < _SAME), None)


def mapped_totals(probe: Probe, operation: Operation, values: Sequence[np.ndarray]) -> np.ndarray:
    """Return Σ_j ``values[j][level]`` in U|s⟩ for each probe state, or NaN where not definite."""
    totals = []
    for matrix, target, levels in zip(
        operation.local, operation.permutation, probe.levels, strict=True
    ):
        reached = np.where(abs(matrix) > NEGLIGIBLE, values[target][:, None], np.nan)
        low, high = np.nanmin(reached, axis=0), np.nanmax(reached, axis=0)
        totals.append(np.where(high - low < _SAME, low, np.nan)[levels])
    return np.sum(totals, axis=0)


def _check_generator(probe: Probe, generator: Operation, sites_move: bool) -> None:
    space, name = probe.space, generator.name
    sites = range(len(space.dimensions))
    if sorted(generator.permutation) != list(sites) or len(generator.local) != len(sites):
        raise InputError(
            f"Generator {name!r} needs one matrix and one distinct destination for each of the "
            f"{len(sites)} sites."
        )
    for site, matrix in enumerate(generator.local):
        q, target = space.dimensions[site], generator.permutation[site]
        if matrix.shape != (q, q) or space.dimensions[target] != q:
            raise InputError(
                f"Generator {name!r} does not fit site {site}, of dimension {q}: its matrix has "
                f"shape {matrix.shape} and its destination has dimension "
                f"{space.dimensions[target]}."
            )
        error = abs(matrix.conj().T @ matrix - np.eye(q)).max()
        if not error < _UNITARY:
            raise InputError(
                f"Generator {name!r} is not unitary on site {site}: U†U differs from 1 by "
                f"{error:.1e}. Correct its entries, or give them to more digits."
            )
        if space.statistics == "fermion" and sites_move:
            numbers = occupations(space, site)
            if np.ptp(((numbers[:, None] + numbers) % 2)[abs(matrix) > NEGLIGIBLE]):
                raise InputError(
                    f"Generator {name!r} mixes even and odd fermion numbers on site {site}, so it "
                    "cannot be combined with moving sites. Leave it out."
                )
    if space.particles is not None:
        totals = mapped_totals(probe, generator, [occupations(space, site) for site in sites])
        if (totals != space.particles).any():
            raise InputError(
                f"Generator {name!r} leaves the space of {space.particles} particles. Leave it "
                "out, or do not fix the number of particles."
            )


def check_generators(probe: Probe, generators: Sequence[Operation]) -> None:
    """Refuse a generator that is not a unitary of finite order on the space."""
    sites_move = any(map(moves_sites, generators))
    for generator in generators:
        _check_generator(probe, generator, sites_move)
        if _walk(probe, [generator]) is None:
            raise InputError(
                f"Generator {generator.name!r} has infinite order, or an order above the limit of "
                f"{MAX_ORDER}. Give its entries exactly, or declare a U(1) as a charge."
            )


def _walk(probe: Probe, generators: Sequence[Operation]) -> tuple[list[Operation], Ints] | None:
    """Return the elements and the index of g·n by (n, g), or None if there are too many."""
    elements = [identity_operation(probe.space)]
    fingerprints = np.empty((MAX_ORDER, 2), dtype=np.complex128)
    fingerprints[0] = probe.fingerprint(elements[0])
    steps = []
    for element in elements:
        for generator in generators:
            product = compose(probe.space, generator, element)
            fingerprint = probe.fingerprint(product)
            index = _find(fingerprints[: len(elements)], fingerprint)
            if index is None:
                index = len(elements)
                if index == MAX_ORDER:
                    return None
                fingerprints[index] = fingerprint
                elements.append(product)
            steps.append(index)
    shape = (len(elements), len(generators))
    return elements, np.array(steps, np.int64).reshape(shape)


@dataclass(frozen=True, eq=False)
class Closure:
    """The elements of N, the identity first, with U_i U_j = U_``table[i, j]``.

    Attributes:
        generators: The index of each generator.
    """

    elements: tuple[Operation, ...]
    table: Ints
    generators: tuple[int, ...]


def close(probe: Probe, generators: Sequence[Operation]) -> Closure:
    """Multiply the generators out, and refuse a group above the limit."""
    walked = _walk(probe, generators)
    if walked is None:
        names = ", ".join(repr(generator.name) for generator in generators)
        raise InputError(
            f"The group generated by {names} is infinite or has more than {MAX_ORDER} elements, "
            "which is the limit. Declare fewer generators or charges: any subgroup will do."
        )
    elements, steps = walked
    table = np.empty((len(elements), len(elements)), dtype=np.int64)
    table[0] = np.arange(len(elements))
    for (element, generator), product in np.ndenumerate(steps):
        if product > element:
            table[product] = steps[table[element], generator]
    return Closure(tuple(elements), table, tuple(map(int, steps[0])))


def conjugation(space: Space, elements: Sequence[Operation]) -> Ints | None:
    """Return the index of each U_n*, or None unless they are all among the elements."""
    probe = make_probe(space)
    fingerprints = np.array([probe.fingerprint(element) for element in elements])
    conjugates = (replace(e, local=tuple(u.conj() for u in e.local)) for e in elements)
    indices = [_find(fingerprints, probe.fingerprint(conjugate)) for conjugate in conjugates]
    return None if None in indices else np.array(indices)
