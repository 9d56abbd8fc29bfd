"""Every fusion ring that restricts to N through a given branching matrix."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap.rings._bounds import (
    Box,
    FusionEquations,
    fusion_equations,
    initial_box,
    tighten,
)
from xsff_qc.bootstrap.rings._isomorphism import (
    Colours,
    automorphisms,
    colours_of,
    invariant,
    isomorphic,
)
from xsff_qc.symmetry import Subgroup


def fusion_rings(subgroup: Subgroup, branching: Ints, deadline: Deadline) -> Iterator[Ints]:
    """Yield each commutative, associative, rigid N_ij^k once, up to relabelling equal columns.

    Each obeys monoidality, Σ_k N_ij^k b_λk = Σ_ab N_ab^λ b_ai b_bj, and has the unit at α = 0.
    """
    dimensions = subgroup.dimensions @ branching
    sectors = np.unique(branching, axis=0, return_index=True)[1]
    targets = restricted_products(subgroup, branching)[:, :, sectors]
    weights = np.vstack([branching[sectors], dimensions])
    targets = np.dstack([targets, np.outer(dimensions, dimensions)])
    colours = colours_of(np.column_stack([branching.T, np.arange(len(dimensions)) == 0]))
    for dual in _dualities(branching, subgroup.conjugates):
        equations = fusion_equations(weights, targets, dual)
        seen: dict[bytes, list[Ints]] = {}
        for ring in _search(equations, dimensions, colours, deadline):
            alike = seen.setdefault(invariant(ring, colours), [])
            if not any(isomorphic(ring, colours, other, colours) for other in alike):
                alike.append(ring)
                yield ring[:, :, dual]


def restricted_products(subgroup: Subgroup, branching: Ints) -> Ints:
    """t_ijλ = Σ_ab N_ab^λ b_ai b_bj, the sectors of α_i ⊗ α_j."""
    values = branching.T @ subgroup.characters
    return np.rint(((values[:, None] * values) @ subgroup.projection.T).real).astype(np.int64)


def _dualities(branching: Ints, conjugates: Ints) -> Iterator[Ints]:
    """The involutions α → ᾱ with b_λ̄ᾱ = b_λα, up to relabelling equal columns."""
    alike: dict[tuple[int, ...], list[int]] = {}
    for index, column in enumerate(branching.T[1:].tolist(), start=1):
        alike.setdefault(tuple(column), []).append(index)
    forced = np.arange(branching.shape[1])
    real = []
    for column, members in alike.items():
        partners = alike.get(tuple(column[sector] for sector in conjugates), [])
        if len(partners) != len(members):
            return
        forced[members] = partners
        if partners is members:
            real.append(members)
    for counts in product(*(range(len(members) // 2 + 1) for members in real)):
        dual = forced.copy()
        for members, count in zip(real, counts, strict=True):
            paired = members[len(members) - 2 * count :]
            dual[paired[::2]], dual[paired[1::2]] = paired[1::2], paired[::2]
        yield dual


def _search(
    equations: FusionEquations, dimensions: Ints, colours: Colours, deadline: Deadline
) -> Iterator[Ints]:
    """Orbital branching: one unknown exceeds its lower bound, or none of its images does.

    The images are taken under the relabellings that keep the present box, so a ring in which some
    image exceeds the bound has a relabelled copy in the first branch.
    """
    unknown = equations.unknown
    triples = np.unravel_index(np.unique(unknown, return_index=True)[1], unknown.shape)
    stack: list[tuple[Box, list[Ints] | None]] = [(initial_box(equations), None)]
    while stack:
        deadline.check()
        box, symmetries = stack.pop()
        tight = tighten(equations, box)
        if tight is None:
            continue
        low, high = tight
        if (low == high).all():
            yield low[unknown].astype(np.int64)
            continue
        if symmetries is None:
            state = (low + high * (high.max() + 1)).astype(np.int64)[unknown]
            symmetries = [
                unknown[tuple(image[index] for index in triples)]
                for image in automorphisms(state, colours)
            ]
        chosen = _choose(equations, tight, dimensions)
        raised, capped = low.copy(), high.copy()
        raised[chosen] += 1
        capped[_orbit(chosen, symmetries)] = low[chosen]
        stack += [((low, capped), symmetries), ((raised, high), None)]


def _choose(equations: FusionEquations, box: Box, dimensions: Ints) -> int:
    """The next unknown: products of small irreps first, and of those the best known."""
    undecided = box[0] < box[1]
    choices = undecided[equations.rows].sum(axis=1)
    unsettled = undecided[equations.unknown].sum(axis=(1, 2))
    i, j = np.triu_indices(len(dimensions))
    size = np.maximum(dimensions[i], dimensions[j])
    row = equations.rows[np.lexsort([choices, unsettled[i] + unsettled[j], size, choices == 0])[0]]
    return int(row[undecided[row].argmax()])


def _orbit(start: int, symmetries: list[Ints]) -> list[int]:
    orbit = [start]
    seen = {start}
    for point in orbit:
        fresh = {int(image[point]) for image in symmetries} - seen
        seen |= fresh
        orbit += fresh
    return orbit
