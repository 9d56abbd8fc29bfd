"""The connected group of the charges: its torus, roots and name.

Every component of the whole group has elements that keep ρ, the half sum of the positive coroots,
and within the connected group only the torus does. So the search takes ρ as one more term, and
what it finds is finite modulo the torus.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals, components
from xsff_qc.bootstrap import global_form
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.search._congruences import split_lattice, whole_rows
from xsff_qc.certificate.search._few_parts import charges_from_few_parts
from xsff_qc.certificate.search._site_map import SiteMap, leading, on_site, stacked, unstacked
from xsff_qc.certificate.terms._invariants import (
    KeptStates,
    KeptTerms,
    digit_starts,
    product_states,
    site_matrices,
)
from xsff_qc.certificate.terms._site_basis import commutator, dagger, exp_i, null_space

_PINNING_STEPS = 400
_JOINT_RANK = 8
"""Up to this rank the whole centre is listed, to see which simple factors share it."""


@dataclass(frozen=True, eq=False)
class ConnectedGroup:
    """What the charges generate.

    Attributes:
        charges: An orthonormal basis, stacked by (charge, site, row, column).
        rho: ρ, stacked.
        ladders: The raising operator of each positive root, stacked.
        heights: Each of those roots' value on ρ.
        frames: A basis of each site in which the torus is diagonal, stacked.
        torus: Its generators' eigenvalues there, as integer rows over the list of all digits.
        charged: With ``neutral``, a basis of the steps between states.
        neutral: A basis of those steps that change none of the eigenvalues.
        constant: Those of the charges that are constants on the space, stacked.
        name: Up to global phases; empty if it is trivial.
        clock: The time limit of all work modulo this group.
    """

    dimensions: tuple[int, ...]
    charges: Complexes
    rho: Complexes
    ladders: Complexes
    heights: Reals
    frames: Complexes
    torus: Ints
    charged: Ints
    neutral: Ints
    constant: Complexes
    algebra: str = ""
    name: str = ""
    projective: bool = False
    clock: Clock = Clock()
    tolerance: Tolerance = Tolerance()

    def weights(self, stack: Complexes) -> Complexes:
        """Return the diagonals of on-site sums in the frames, over the list of all digits."""
        return diagonals(dagger(self.frames) @ stack @ self.frames, self.dimensions)

    def phases(self, operation: SiteMap) -> Reals:
        """Return the phase that a map gives to each state of those frames."""
        turned = dagger(self.frames) @ operation.basis_images(self.frames)
        return np.angle(diagonals(turned, self.dimensions))

    def keeping_rho(self, operation: SiteMap) -> SiteMap:
        """Return a symmetry times an element of this group, so that it keeps ρ."""
        rng = np.random.default_rng(0)
        for step in range(_PINNING_STEPS):
            image = operation.image(self.rho)
            if abs(image - self.rho).max() < self.tolerance.change / 10:
                return operation
            # The overlap with ρ has one maximum on its orbit. A kick leaves the other extrema.
            angles = overlaps(self.ladders, image, self.dimensions) / self.heights
            if abs(angles).max() < 0.1 and abs(image - self.rho).max() > 0.9 and step % 8 == 0:
                angles[:] = rng.normal(size=len(angles))
            turn = np.tensordot(-1j * angles, self.ladders, 1)
            turn = turn + dagger(turn)
            operation = on_site(exp_i(turn / max(1, 2 * abs(turn).max()))) @ operation
        raise CutShortError(
            "step-limit", "An operation could not be told apart from what the charges generate."
        )


def overlaps(first: Complexes, second: Complexes, dimensions: Sequence[int]) -> Complexes:
    """Return Σ_j tr(a_j† b_j)/q_j for each a of one stack and each b of another."""
    scaled = first.conj() / np.array(dimensions)[:, None, None]
    return np.asarray(np.tensordot(scaled, second, ((-3, -2, -1), (-3, -2, -1))))


def _combined(rows: np.ndarray, stack: Complexes) -> Complexes:
    return np.asarray(np.tensordot(rows, stack, 1))


def diagonal_combinations(charges: Complexes, zero: float = Tolerance().derived) -> Complexes:
    """Return a basis of the diagonal combinations of some stacked charges."""
    entries = (charges * (1 - np.eye(charges.shape[-1]))).reshape(len(charges), -1)
    return _combined(null_space(np.hstack([entries.real, entries.imag]).T, zero), charges)


def cartan_subalgebra(
    charges: Complexes, dimensions: Sequence[int], zero: float = Tolerance().derived
) -> tuple[Complexes, Complexes]:
    """Return a largest commuting set that holds all diagonal charges, and a generic one of it.

    The charges must be orthonormal.
    """
    rng = np.random.default_rng(0)
    cartan = charges
    for pool in (diagonal_combinations(charges, zero), None):
        pool = cartan if pool is None else pool
        generic = _combined(rng.normal(size=len(pool)), pool)
        action = overlaps(cartan, commutator(generic, cartan), dimensions).real
        cartan = _combined(null_space(action, zero), cartan)
    # Leaning towards S^z gives like sites the same ρ, and so keeps their exchanges plain.
    ramp = stacked([np.diag(-(np.arange(q) ** 1.2)) for q in dimensions], 0)
    lean = overlaps(cartan, ramp, dimensions).real + 0.03 * rng.normal(size=len(cartan))
    return cartan, _combined(lean, cartan)


def diagonals(stack: Complexes, dimensions: Sequence[int]) -> Complexes:
    """Return the diagonal entries of stacked matrices, over the list of all digits."""
    real = np.arange(stack.shape[-1]) < np.array(dimensions)[:, None]
    return np.asarray(stack.diagonal(axis1=-2, axis2=-1)[..., real])


def product_name(names: Sequence[str]) -> str:
    """Return the name of a direct product, with powers for more than two equal factors."""
    factors = [
        " x ".join([name] * count) if count < 3 else f"{bracketed(name)}^{count}"
        for name, count in Counter(names).items()
    ]
    return " x ".join(factors)


def bracketed(name: str) -> str:
    """Return a name that can stand as one factor."""
    return f"({name})" if " " in name or "/" in name else name


def _names(
    cartan: Ints, labels: Ints, circles: Ints, states: KeptStates, dimensions: Sequence[int]
) -> tuple[str, str, bool]:
    """Return the algebra, the group and whether it is projective. Labels are by (digit, root)."""
    rates = states.steps @ circles.T
    count = int(np.linalg.matrix_rank(rates)) if rates.size else 0
    gaps, total = states.steps @ labels, states.first @ labels
    if 0 < len(cartan) <= _JOINT_RANK:
        neutral = split_lattice(states.steps, circles)[1] @ labels
        algebra, name, projective = global_form(cartan, total, gaps, neutral, count)
        return algebra, name if name[0] == "(" else product_name(name.split(" x ")), projective
    forms = [("u(1)", "U(1)", False)] * count
    if len(cartan):
        acts = np.add.reduceat(abs(labels), digit_starts(dimensions)[:-1]) > 0
        clusters = components(acts.T @ acts)
        for first in np.unique(clusters)[::-1]:
            own = clusters == first
            steps = gaps[:, own]
            forms.insert(0, global_form(cartan[own][:, own], total[own], steps, steps, 0))
    algebra = "+".join(form[0] for form in forms)
    return algebra, product_name([form[1] for form in forms]), any(form[2] for form in forms)


def no_charges(dimensions: tuple[int, ...], states: KeptStates) -> ConnectedGroup:
    """Return the trivial group."""
    frames = stacked([np.eye(q) for q in dimensions])
    none, torus = frames[None][:0], states.steps[:0]
    return ConnectedGroup(
        dimensions, none, 0 * frames, none, np.zeros(0), frames, torus, torus, states.steps, none
    )


def connected_group(kept: KeptTerms, clock: Clock) -> ConnectedGroup:
    """Return the group that the conserved sums of on-site operators generate."""
    dimensions, states, tolerance = kept.terms.dimensions, kept.states, kept.terms.tolerance
    charges = stacked(site_matrices(dimensions, charges_from_few_parts(kept.terms, clock)), 0)
    if not len(charges):
        return replace(no_charges(dimensions, states), tolerance=tolerance)
    cartan, generic = cartan_subalgebra(charges, dimensions, zero := tolerance.derived)
    adjoint = overlaps(charges, commutator(generic, charges), dimensions)
    values, vectors = np.linalg.eigh(-1j * adjoint)
    ladders = _combined(vectors[:, values > zero].T, charges)
    roots = overlaps(-1j * commutator(ladders, dagger(ladders)), cartan, dimensions).real
    coroots = 2 * roots / (roots**2).sum(axis=1)[:, None]
    heights = roots @ coroots.sum(axis=0) / 2
    simple = abs(heights - 1) < 0.5  # heights are whole numbers

    own = ((m, abs(np.triu(m, 1)).max() > tolerance.exact) for m in unstacked(generic, dimensions))
    frames = stacked([np.linalg.eigh(m)[1] if mixes else np.eye(len(m)) for m, mixes in own])
    # LAPACK takes a state's phase from its first entry, which may be little more than noise.
    frames = frames * np.exp(-1j * np.angle(leading(frames.swapaxes(1, 2))))[:, None]
    weights = diagonals(dagger(frames) @ cartan @ frames, dimensions).real
    diagonal = diagonal_combinations(cartan, zero)
    varies = states.steps @ diagonals(diagonal, dimensions).real.T
    constant = _combined(null_space(varies, zero), diagonal)
    if abs(frames - np.eye(frames.shape[-1])).max() > 0:
        fixed = whole_rows(
            diagonals(dagger(frames) @ constant @ frames, dimensions).real, tolerance
        )
        states = product_states(dimensions)
        states = replace(states, steps=split_lattice(states.steps, fixed)[1])
    torus = whole_rows(weights, tolerance)
    names = _names(
        np.rint(roots[simple] @ coroots[simple].T).astype(np.int64),
        np.rint(weights.T @ coroots[simple].T).astype(np.int64),
        whole_rows(null_space(roots, zero) @ weights, tolerance),
        states,
        dimensions,
    )
    rho = _combined(coroots.sum(axis=0) / 2, cartan)
    rho = np.where(abs(rho - np.rint(2 * rho) / 2) < tolerance.exact, np.rint(2 * rho) / 2, rho)
    charged, neutral = split_lattice(states.steps, torus)
    structure = charges, rho, ladders, heights, frames, torus, charged, neutral, constant
    return ConnectedGroup(dimensions, *structure, *names, tolerance=tolerance)
