"""Names for the finite group, and for the whole group beside the charges."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from xsff_qc._base import Ints, components
from xsff_qc.bootstrap import identify_group
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.group._projective import acts_projectively, commuting_pairs
from xsff_qc.certificate.group._stabiliser_chain import (
    StabiliserChain,
    generated,
    generated_exactly,
)
from xsff_qc.certificate.lie._lie_group import (
    ConnectedGroup,
    bracketed,
    diagonals,
    no_charges,
    product_name,
)
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductGroup
from xsff_qc.certificate.search._site_map import SiteMap
from xsff_qc.certificate.terms._invariants import KeptStates, product_states
from xsff_qc.certificate.terms._site_basis import dagger
from xsff_qc.models import Space
from xsff_qc.symmetry import multiplication_table

_LISTED = 400
"""The largest order in the catalogue. No larger group is multiplied out."""


def name_table(table: Ints) -> ProductGroup:
    """Return the group that has a multiplication table, with the identity as element 0."""
    if (known := identify_group(table)) is None:
        return ProductGroup(f"a group of order {len(table)}", len(table), None)
    return ProductGroup(known.name, len(table), known.small_group_id)


def _abelian_name(connected: ConnectedGroup, maps: Sequence[SiteMap], order: int) -> str:
    """The p-th powers shrink the group by p for each cyclic factor whose order p divides."""
    factors: Counter[int] = Counter()
    rest, prime = order, 2
    while rest > 1:
        powers, size = list(maps), order
        while rest % prime == 0:
            powers = [element.power(prime) for element in powers]
            smaller = generated(connected, powers).order
            for index in range(round(math.log(size // smaller, prime))):
                factors[index] = (factors[index] or 1) * prime
            rest, size = rest // (size // smaller), smaller
        prime += 1
    return product_name([f"Z{size}" for size in factors.values()])


def _family_name(connected: ConnectedGroup, maps: Sequence[SiteMap], order: int) -> str | None:
    """Recognise a dihedral group, and one that permutes some sites or digits in all ways."""
    trivial = StabiliserChain(connected)
    for a, b in itertools.permutations(maps, 2) if len(maps) == 2 else ():
        if a @ a in trivial and (b @ b in trivial or (a @ b).power(2) in trivial):
            return f"D{order // 2}"
    for action in _actions(connected, maps):
        starts = np.indices(action.shape)[1].ravel()
        orbits = components(coo_array((starts >= 0, (starts, action.ravel()))))
        for first, size in Counter(orbits.tolist()).items():
            if math.factorial(size) in (order, 2 * order):
                points = np.flatnonzero(orbits == first)
                if _order(np.searchsorted(points, action[:, points]), connected.clock) == order:
                    return f"{'S' if math.factorial(size) == order else 'A'}{size}"
    return None


def _actions(connected: ConnectedGroup, maps: Sequence[SiteMap]) -> Iterator[Ints]:
    """Yield the maps as permutations of the sites and, if they are such, of one site's digits."""
    yield np.array([g.site_images for g in maps])
    if not connected.name and not any(g.site_image(0) for g in maps):
        digits = [g.digit_images(0, connected.tolerance.operation) for g in maps]
        if all(images is not None for images in digits):
            yield np.array(digits)


def _order(permutations: Ints, clock: Clock) -> int:
    dimensions = (2,) * permutations.shape[1]
    bare = replace(no_charges(dimensions, product_states(dimensions)), clock=clock)
    return generated(bare, (SiteMap(bare.frames, images) for images in permutations)).order


def name_group(connected: ConnectedGroup, maps: Sequence[SiteMap]) -> ProductGroup:
    """Return the group that some unitary maps generate, modulo the connected group."""
    chain = generated(connected, maps)
    order = chain.order
    if order <= _LISTED:
        group = name_table(multiplication_table(chain.multiply_out([*maps] or [chain.identity])))
        if group.small_group_id:
            return group
    commuting = commuting_pairs(StabiliserChain(connected), maps)
    if commuting.all():
        return ProductGroup(_abelian_name(connected, maps, order), order, None)
    sets = np.where(commuting.all(axis=1), -1, components(~commuting))
    if len(set(sets)) > 1:
        members = (
            [g for g, own in zip(maps, sets, strict=True) if own == k] for k in np.unique(sets)
        )
        factors = [name_group(connected, own) for own in members]
        if math.prod(factor.order for factor in factors) == order:
            return ProductGroup(product_name([_factor(f.name) for f in factors]), order, None)
    name = _family_name(connected, maps, order) or f"a group of order {order}"
    if chain.on_site_order == 2 ** (count := len(chain.strings())) > _LISTED:
        name = f"Z2^{count}, extended by a group of order {order >> count}"
    return ProductGroup(name, order, None)


def _factor(name: str) -> str:
    """Return a name that can stand in a direct product."""
    return name if " " not in name.replace(" x ", "") else f"({name})"


def _turns_half_charges(connected: ConnectedGroup, states: KeptStates) -> bool:
    """Return whether the one charge, counted from its middle in its own steps, is half-integer."""
    frames = connected.frames
    values = diagonals(dagger(frames) @ connected.charges[0] @ frames, connected.dimensions).real
    unit = abs(values).max() / abs(connected.torus[0]).max()
    step = unit * np.gcd.reduce(states.steps @ connected.torus[0])
    return bool(abs((states.first @ values / step + 0.25) % 1 - 0.25) > 0.25)


def _joined(connected: ConnectedGroup, maps: Sequence[SiteMap], finite: ProductGroup) -> str:
    """Name the connected group together with a finite subgroup that meets each component once."""
    charges, zero = connected.charges, connected.tolerance.derived
    acting = [g for g in maps if abs(g.image(charges) - charges).max() > zero]
    if not acting:
        return f"{connected.name} x {_factor(finite.name)}"
    rest = [g for g in maps if g not in acting]
    if len(charges) == 1 == len(acting) and connected.algebra == "u(1)":
        trivial = StabiliserChain(connected)
        others = name_group(connected, rest)
        central = commuting_pairs(trivial, [*acting, *rest])[0].all()
        if central and acting[0].power(2) in trivial and 2 * others.order == finite.order:
            return f"O(2) x {_factor(others.name)}" if rest else "O(2)"
    return f"{bracketed(connected.name)} : {bracketed(finite.name)}"


def whole_name(
    space: Space,
    states: KeptStates,
    connected: ConnectedGroup,
    finite: ProductGroup,
    maps: Sequence[SiteMap],
    operations: Sequence[ProductOperation],
) -> str:
    """Return the whole unitary group in words. The maps and operations are the same generators."""
    name, projective = connected.name or finite.name, connected.projective
    if maps:
        limits = connected.clock, connected.tolerance
        exact = generated_exactly(space.dimensions, states, maps, finite.order, *limits)
        if exact is not None:
            projective |= acts_projectively(space, states, operations, *limits)
        if connected.name and exact is not None:
            name = _joined(connected, maps, finite)
        elif connected.name:
            name = f"{connected.name}, extended by {finite.name}"
        charges, zero = connected.charges, connected.tolerance.derived
        if connected.algebra == "u(1)" and len(charges) == 1:
            flipped = any(abs(g.image(charges) + charges).max() < zero for g in maps)
            projective |= flipped and _turns_half_charges(connected, states)
    return in_print(name) + ", acting projectively" * projective


def in_print(name: str) -> str:
    """Return a group's name with the usual signs for its products."""
    return name.replace(" x ", " × ").replace(" : ", " ⋊ ")
