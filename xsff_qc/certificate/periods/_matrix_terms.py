"""Terms made from the period's own matrix U, so that they are the same however it was compiled.

Every symmetry of the period keeps them, anti-unitary ones included. A small period gives
cU + (cU)† itself, for a generic phase c. A shallow one gives the local operators Σ_σ σ UσU†, summed
over the sites, where σ runs over a basis of one site. They are tr_j(U) U†, which fixes U up to a
phase if it can be inverted. So more can keep them than keeps U, and what is found must be checked.
"""

import math
from collections.abc import Sequence

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, FINE_ROUNDING, Complexes
from xsff_qc.certificate.periods._circuit import GENERIC_PHASE, Circuit, widened
from xsff_qc.certificate.periods._drive import ANY_ANGLE
from xsff_qc.models import Factor, Product, Space, Term

LARGEST_CONE = 128
"""The states of a whole period, or of all the sites that one site reaches in it."""

_MOST_ENTRIES = 200_000  # of one term, which the search takes about 5 seconds to read


def matrix_term(circuit: Circuit) -> Term | None:
    """Return the term; None if the period reaches too far, or if it hides a site from the term."""
    space, sums = circuit.space, dict[tuple[int, ...], Complexes]()
    sites = tuple(range(len(space.dimensions)))
    if (size := math.prod(space.dimensions)) <= LARGEST_CONE:
        sums[sites] = GENERIC_PHASE * circuit.apply(np.eye(size, dtype=np.complex128))
    else:
        # An anti-unitary symmetry exchanges U with U†, and c with c*.
        backwards = [Factor(gate.sites, gate.matrix.conj().T) for gate in circuit.gates[::-1]]
        for site in sites:
            for gates, phase in (
                (circuit.gates, GENERIC_PHASE),
                (backwards, GENERIC_PHASE.conjugate()),
            ):
                twirl = _twirl(space, gates, site)
                if twirl is None or abs(twirl.matrix).max() < COARSE_ROUNDING:
                    return None
                sums[twirl.sites] = sums.get(twirl.sites, 0) + phase * twirl.matrix
            if sum(matrix.size for matrix in sums.values()) > _MOST_ENTRIES:
                return None
    factors = (Factor(where, matrix + matrix.conj().T) for where, matrix in sums.items())
    return Term("period", tuple(Product(1, (factor,)) for factor in factors), ANY_ANGLE)


def _twirl(space: Space, gates: Sequence[Factor], site: int) -> Factor | None:
    """Return Σ_ab |b⟩⟨a| U |a⟩⟨b| U†, for the digits of one site."""
    q = space.dimensions[site]
    units = Factor((site,), np.eye(q * q, dtype=np.complex128).reshape(-1, q, q))
    moved = units
    for gate in gates:
        if set(gate.sites).isdisjoint(moved.sites):
            continue
        sites = tuple(sorted({*moved.sites, *gate.sites}))
        if math.prod(space.dimensions[j] for j in sites) > LARGEST_CONE:
            return None
        matrix = widened(space, gate, sites)
        moved = Factor(sites, matrix @ widened(space, moved, sites) @ matrix.conj().T)
        for other in gate.sites:
            moved = _trimmed(space, moved, other)
    sites = tuple(sorted({site, *moved.sites}))
    if math.prod(space.dimensions[j] for j in sites) > LARGEST_CONE:
        return None
    product = widened(space, units, sites).swapaxes(1, 2) @ widened(space, moved, sites)
    return Factor(sites, product.sum(axis=0))


def _trimmed(space: Space, stack: Factor, site: int) -> Factor:
    """Drop a site on which all the operators do nothing, as after the second CX of a ZZ gate."""
    position, q = stack.sites.index(site), space.dimensions[site]
    before = math.prod(space.dimensions[j] for j in stack.sites[:position])
    size = stack.matrix.shape[-1] // q
    shape = before, q, size // before
    rest = np.einsum("kaibcid->kabcd", stack.matrix.reshape(-1, *shape, *shape)) / q
    smaller = Factor(tuple(j for j in stack.sites if j != site), rest.reshape(-1, size, size))
    change = abs(widened(space, smaller, stack.sites) - stack.matrix).max()
    return smaller if change <= FINE_ROUNDING else stack
