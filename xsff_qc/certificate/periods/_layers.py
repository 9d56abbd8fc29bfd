"""Pulses joined into layers that commute, and the terms that keep each layer.

Each pulse goes as early as it can. The layers then depend on the order of no two pulses that
commute, so a symmetry that only reorders such pulses keeps every layer.
"""

import math
from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from operator import itemgetter

import numpy as np

from xsff_qc._base import FINE_ROUNDING
from xsff_qc.certificate.periods._drive import ANY_ANGLE, Generator, Pulse
from xsff_qc.models import PauliSum, Product, Term, commute, local_matrix, may_flip_parity

_MOST_LOCAL_STATES = 2**12
_MOST_PAIRS = 2**20


def layers_of(pulses: Sequence[Pulse]) -> list[list[Pulse]]:
    """Return the layers in their order. Within one, all pulses commute."""
    layers: list[list[Pulse]] = []
    placed = defaultdict[int, list[tuple[int, Generator]]](list)
    commuting, occupied = cache(_commute), cache(_occupied)
    for pulse in pulses:
        depth, sites = 0, occupied(pulse.generator)
        for site in sites:
            for other_depth, other in reversed(placed[site]):
                if other_depth < depth:
                    break
                if other is not pulse.generator and not commuting(other, pulse.generator):
                    depth = other_depth + 1
        if depth == len(layers):
            layers.append([])
        layers[depth].append(pulse)
        for site in sites:
            insort(placed[site], (depth, pulse.generator), key=itemgetter(0))
    return layers


def _occupied(generator: Generator) -> tuple[int, ...]:
    """Return its sites. Operators that are odd in the fermions meet wherever they are, at −1."""
    return generator.sites + (-1,) * may_flip_parity(generator.space, generator.term)


def strings_commute(first: PauliSum, second: PauliSum) -> bool:
    """Return whether each string of one sum commutes with each of the other."""
    overlaps = np.hstack([first.x, first.z]).astype(int) @ np.hstack([second.z, second.x]).T
    return not (overlaps & 1).any()


def _commute(first: Generator, second: Generator) -> bool:
    """Return False, which is always safe, for operators that are too wide to tell."""
    a, b = first.strings, second.strings
    if a is not None and b is not None and len(a) * len(b) <= _MOST_PAIRS:
        if (each := strings_commute(a, b)) or min(len(a), len(b)) == 1:
            return each
        scale = abs(a.coefficients).max() * abs(b.coefficients).max()
        return bool(abs(a.commutator(b).coefficients).max(initial=0) <= FINE_ROUNDING * scale)
    space, sites = first.space, sorted({*first.sites, *second.sites})
    if math.prod(space.dimensions[site] for site in sites) > _MOST_LOCAL_STATES:
        return False
    return commute(*(local_matrix(space, each.term, sites) for each in (first, second)))


def terms_of_layers(pulses: Sequence[Pulse]) -> list[Term]:
    """Return what keeps every layer: its constant part, and what each parameter multiplies."""
    terms: dict[frozenset[tuple[Generator, float]], Term] = {}
    for layer in layers_of(pulses):
        sums = defaultdict[object, dict[Generator, float]](lambda: defaultdict(float))
        for pulse in layer:
            angle = pulse.angle
            for variable, weight in (None, angle.offset), *angle.slopes, *angle.formulas:
                if weight:
                    sums[variable][pulse.generator] += weight
        for weights in sums.values():
            products = (
                Product(weight * product.coefficient, product.factors)
                for generator, weight in weights.items()
                for product in generator.term.products
            )
            terms[frozenset(weights.items())] = Term("layer", tuple(products), ANY_ANGLE)
    return list(terms.values())


def is_palindrome(pulses: Sequence[Pulse]) -> bool:
    """Return whether the pulses give the same period backwards.

    An anti-unitary operation that keeps each layer takes the period to the inverse of that one.
    """
    return list(map(Counter, layers_of(pulses))) == list(map(Counter, layers_of(pulses[::-1])))
