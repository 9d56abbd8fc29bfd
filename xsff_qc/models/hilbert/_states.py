"""Counting and listing the kept states, without listing the product space.

The states are the paths of a layered graph with one layer for each site. A node holds all that
matters of the digits so far: the partial sums of the fixed charges, and what each constraint still
allows. Nodes from which no path goes on are dropped before any state is listed.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xsff_qc._base import ROUNDING, Complexes, InputError, Ints, Reals, counted
from xsff_qc.models.hilbert._space import Charge, FixedCharge, LocalConstraint, Space

MAX_DIMENSION = 2**20
"""The most states that a Hilbert space may have."""

_MAX_INDEX = 2**62
_MAX_LAYER_ENTRIES = 2**25
_QUICK_LAYER_ENTRIES = 2**14
_MAX_DENOMINATOR = 1000


class _Layer(NamedTuple):
    """``following[node, digit]`` is the node of the next layer, or −1 if there is none."""

    site: int
    following: Ints


def whole_numbers(fixed: FixedCharge) -> tuple[list[Ints], float]:
    """Return each site's values and the fixed value, in a unit that makes the former integers."""
    unit = 1
    for value in {value for site in fixed.charge.values for value in site}:
        fraction = Fraction(value if abs(value) < 1e6 else 0).limit_denominator(_MAX_DENOMINATOR)
        unit = math.lcm(unit, fraction.denominator)
        if not abs(fraction - value) < ROUNDING or unit > _MAX_DENOMINATOR:
            raise InputError(
                f"The fixed charge {fixed.charge.name!r} has the value {value} on a site. Values "
                f"must be fractions below 1e6 with a common denominator of at most "
                f"{_MAX_DENOMINATOR}: rescale it."
            )
    steps = [np.rint(np.array(site) * unit).astype(np.int64) for site in fixed.charge.values]
    total = fixed.value * unit
    return steps, round(total) if abs(total - round(total)) < ROUNDING * unit else total


def _site_order(space: Space) -> list[int]:
    """Finish the constraint with the fewest sites left, again and again, to keep layers narrow."""
    order: dict[int, None] = {}
    left = [set(constraint.sites) for constraint in space.constraints]
    while left := [sites for sites in left if sites]:
        done = min(left, key=lambda sites: (len(sites), min(sites)))
        order |= dict.fromkeys(sorted(done))
        left = [sites - done for sites in left]
    return [*(order | dict.fromkeys(range(len(space.dimensions))))]


def _constraint_steps(constraint: LocalConstraint, order: Sequence[int]) -> dict[int, Ints]:
    """Return, for each of its sites, the next state by (state, digit); −1 allows nothing more.

    A state is a distinct table over the sites still to come.
    """
    axes = np.argsort([order.index(site) for site in constraint.sites])
    tables, steps = constraint.allowed.transpose(axes).reshape(1, -1), {}
    for axis in axes:
        q = constraint.shape[axis]
        rows = tables.reshape(len(tables) * q, -1)
        keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
        _, first, state = np.unique(keys, return_index=True, return_inverse=True)
        steps[constraint.sites[axis]] = np.where(rows.any(axis=1), state, -1).reshape(-1, q)
        tables = rows[first]
    return steps


def _distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """As ``np.unique`` along axis 0, which is many times slower."""
    if not rows.shape[1]:
        return rows[:1], np.zeros(len(rows), dtype=np.int64)
    keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], inverse


def _ranges_to_come(values: Sequence[Ints], order: Sequence[int]) -> Ints:
    """Return the least and the most that the sites after each position can add."""
    ends = np.array([(values[site].min(), values[site].max()) for site in order])
    return np.asarray(ends.sum(axis=0) - ends.cumsum(axis=0))


def forward_layers(space: Space, most: int) -> list[_Layer] | None:
    """Return the graph with its dead ends, or None if a layer has more than ``most`` entries.

    A node has a column for each charge, and for each constraint that is begun but not finished.
    """
    order = _site_order(space)
    charges = [whole_numbers(fixed) for fixed in space.fixed_charges]
    steps = [_constraint_steps(constraint, order) for constraint in space.constraints]
    to_come = [_ranges_to_come(values, order) for values, _ in charges]
    unseen = [len(step) for step in steps]
    nodes = np.zeros((1, len(charges)), dtype=np.int64)
    begun: list[int] = []
    layers = []
    for position, site in enumerate(order):
        q = space.dimensions[site]
        if nodes.size * q > most:
            return None
        digits = np.tile(np.arange(q), len(nodes))
        columns = list(np.repeat(nodes, q, axis=0).T)
        states = dict(zip(begun, columns[len(charges) :], strict=True))
        alive, sums = np.ones(len(digits), dtype=np.bool_), []
        for (values, total), ranges, column in zip(charges, to_come, columns, strict=False):
            sums.append(column + values[site][digits])
            low, high = ranges[position]
            alive &= (sums[-1] + low <= total) & (total <= sums[-1] + high)
        for k, step in enumerate(steps):
            if site in step:
                states[k] = step[site][states.get(k, 0), digits]
                alive &= states[k] >= 0
                unseen[k] -= 1
        begun = [k for k in states if unseen[k]]
        rows = np.array([*sums, *(states[k] for k in begun)], np.int64).reshape(-1, len(digits))
        following = np.full(len(digits), -1)
        nodes, following[alive] = _distinct_rows(rows.T[alive])
        layers.append(_Layer(site, following.reshape(-1, q)))
        if not len(nodes):
            raise _empty(space)
    return layers


def _empty(space: Space) -> InputError:
    if len(space.fixed_charges) == 1 and not space.constraints:
        (fixed,) = space.fixed_charges
        low, high = (sum(map(end, fixed.charge.values)) for end in (min, max))
        skipped = ", and skips that value" if low < fixed.value < high else ""
        return InputError(
            f"No state has {fixed.charge.name} = {fixed.value:g}. On these sites it runs from "
            f"{low:g} to {high:g}{skipped}. Change the value or the sites."
        )
    wanted = [f"{fixed.charge.name} = {fixed.value:g}" for fixed in space.fixed_charges]
    wanted += dict.fromkeys(f"the constraint {c.name!r}" for c in space.constraints)
    return InputError(f"No state meets {' and '.join(wanted)}. Change one of them, or the sites.")


def refuse_if_empty(space: Space) -> None:
    """Refuse a space that keeps no state, at any size, wherever that is quick to see."""
    if not space.is_product:
        forward_layers(space, _QUICK_LAYER_ENTRIES)


@lru_cache(maxsize=4)
def _paths(space: Space) -> tuple[list[_Layer], int]:
    """Return the graph without its dead ends, and how many paths it has."""
    if (layers := forward_layers(space, _MAX_LAYER_ENTRIES)) is None:
        raise InputError(
            "The fixed charges and constraints tie too many sites together for the states to be "
            f"listed: the limit is {_MAX_LAYER_ENTRIES:,} cases for one site. Use fewer sites."
        )
    counts = np.ones(1, dtype=np.int64)
    for _, following in reversed(layers):
        onward = np.append(counts, 0)[following]
        following[onward == 0] = -1
        counts = onward.sum(axis=1)
    return layers, int(counts[0])


def count_states(space: Space) -> int:
    """Return D, however large, where the product states can be indexed. Refuse an empty space."""
    if math.prod(space.dimensions) > _MAX_INDEX:
        digits = sum(map(math.log10, space.dimensions))
        raise InputError(
            f"The {len(space.dimensions)} sites have about 1e{digits:.0f} product states, too many "
            f"to index: the limit is 2^62, and {MAX_DIMENSION:,} on the states that are kept. Use "
            "fewer sites, or `xsff symmetries`, which lists no states."
        )
    return math.prod(space.dimensions) if space.is_product else _paths(space)[1]


def space_dimension(space: Space) -> int:
    """Return D without listing any state, and refuse a space that is empty or too large."""
    if (dimension := count_states(space)) > MAX_DIMENSION:
        raise InputError(
            f"The Hilbert space has {dimension:,} states; the limit is {MAX_DIMENSION:,}. "
            "Use fewer sites, or fix the number of particles or another charge."
        )
    return dimension


def basis_states(space: Space) -> Ints:
    """Return the Kronecker index of each basis state, in increasing order. Do not write to it."""
    return np.arange(space_dimension(space)) if space.is_product else _kept_states(space)


@lru_cache(maxsize=4)
def _kept_states(space: Space) -> Ints:
    space_dimension(space)
    states, nodes = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
    for site, following in _paths(space)[0]:
        parents, digits = np.nonzero((following >= 0)[nodes])
        states = states[parents] + digits * stride(space, site)
        nodes = following[nodes[parents], digits]
    states.sort()
    states.setflags(write=False)
    return states


def diagonal_sum(space: Space, diagonals: Sequence[Complexes]) -> complex:
    """Return the sum over the kept states of Π_j ``diagonals[j][digit]``."""
    if space.is_product:
        return complex(math.prod(diagonal.sum() for diagonal in diagonals))
    sums = np.ones(1, dtype=np.complex128)
    for site, following in reversed(_paths(space)[0]):
        sums = np.append(sums, 0)[following] @ diagonals[site]
    return complex(sums[0])


def stride(space: Space, site: int) -> int:
    """Return how far one digit of a site moves the Kronecker index."""
    return math.prod(space.dimensions[site + 1 :])


def site_digits(space: Space, states: Ints, site: int) -> Ints:
    """Return the digit of one site in each state."""
    leading, q = states // stride(space, site), space.dimensions[site]
    return leading - leading // q * q  # NumPy divides much faster than it takes remainders


def total_charge(space: Space, charge: Charge) -> Reals:
    """Return the charge of each basis state."""
    states, sites = basis_states(space), enumerate(charge.values)
    return np.asarray(sum(np.array(values)[site_digits(space, states, j)] for j, values in sites))


def broken_rule(space: Space, state: int) -> str:
    """Return ``breaking`` for the first rule that a product state does not meet."""
    digits = [int(site_digits(space, np.array(state), j)) for j in range(len(space.dimensions))]
    for fixed in space.fixed_charges:
        total = sum(values[k] for values, k in zip(fixed.charge.values, digits, strict=True))
        if abs(total - fixed.value) > 0.1 / _MAX_DENOMINATOR:
            return breaking(space, fixed)
    broken = (c for c in space.constraints if not c.allowed[tuple(digits[j] for j in c.sites)])
    return breaking(space, next(broken))


def breaking(space: Space, rule: FixedCharge | LocalConstraint) -> str:
    """Return the words, after their subject, for breaking a fixed charge or a constraint."""
    if isinstance(rule, LocalConstraint):
        place = f"{rule.name!r} on sites {list(rule.sites)}"
        return f"breaks the constraint {place}, and so leaves the space"
    if rule not in space.fixed:
        kept = counted(round(rule.value), "particle")
        return f"changes the number of particles, and so leaves the space of {kept}"
    name = rule.charge.name
    return f"changes {name}, and so leaves the space of {name} = {rule.value:g}"
