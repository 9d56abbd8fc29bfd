"""A character table for sectors that a file gives by their U(1) charges alone."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from xsff_qc._base import ROUNDING, InputError
from xsff_qc.storage._character_table import MAX_SECTORS
from xsff_qc.symmetry import Subgroup, Weight


def _in_units(charges: Sequence[float]) -> list[int]:
    """Return the charges as multiples of their largest common unit."""
    fractions = [Fraction(charge).limit_denominator(24) for charge in charges]
    for charge, fraction in zip(charges, fractions, strict=True):
        if abs(charge - fraction) > ROUNDING:
            raise InputError(
                f"The charge {charge} is {abs(charge - fraction):.1e} from a simple fraction. "
                'Write it exactly, as in "1/3".'
            )
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    whole = [int(fraction * scale) for fraction in fractions]
    unit = math.gcd(*whole) or 1
    return [charge // unit for charge in whole]


def charge_subgroup(
    sectors: Sequence[str], names: Sequence[str], weights: Sequence[tuple[Weight, ...]]
) -> Subgroup:
    """Return cyclic groups that tell the charges apart, their unused irreps as extra sectors."""
    if any(len(multiplet) != 1 for multiplet in weights) or len(set(weights)) < len(weights):
        raise InputError("Without characters, each sector needs one set of charges of its own.")
    by_charge = [_in_units(values) for values in zip(*(w for (w,) in weights), strict=True)]
    # The span takes in zero, so that the trivial irrep is never a sector with a charge.
    orders = [max(0, *values) - min(0, *values) + 1 for values in by_charge]
    if math.prod(orders) > MAX_SECTORS:
        raise InputError(
            f"The charges span {math.prod(orders):,} values; the limit is {MAX_SECTORS}. "
            "Give fewer sectors, or shift the charges towards zero."
        )
    elements = list(itertools.product(*map(range, orders)))
    used = [
        tuple(k % order for k, order in zip(charges, orders, strict=True))
        for charges in zip(*by_charge, strict=True)
    ]
    unused = sorted(set(elements) - set(used))
    spare = (label for n in itertools.count(1) if (label := f"empty{n}") not in sectors)
    turns = np.array(used + unused) / orders @ np.array(elements).T
    return Subgroup(
        (*sectors, *itertools.islice(spare, len(unused))),
        np.exp(2j * np.pi * (turns % 1)),
        np.ones(len(elements), dtype=np.int64),
        charge_names=tuple(names),
        weights=(*weights, *[()] * len(unused)),
    )
