"""What the entries show as they are written: faint ones, and sizes that are almost equal.

Nothing is searched for here. Mending these first keeps the operators plain, and for a large sum of
Pauli strings it is all that is done to find a finite group.
"""

from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from xsff_qc._base import DUST, Reals
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.models import BinarySpan

STANDS_OUT = 8.0
"""A breaking stands out if the next larger one is this many times its size."""
_CLEAR_STEP = 0.02
_UNLIKELY = 1e-4
_RARE = 1 / 30


def _with_values(terms: SplitTerms, values: Reals) -> SplitTerms:
    """Return the terms with new values for all their entries. Those that are zero are left out."""
    ends = np.cumsum([len(part.values) for part in terms.parts])
    parts = (
        part._replace(indices=part.indices[own != 0], values=own[own != 0])
        for part, own in zip(terms.parts, np.split(values, ends[:-1]), strict=True)
        if own.any()
    )
    return replace(terms, parts=tuple(parts))


def _evened(values: Reals, limit: float) -> Reals:
    """Give one size to each tight cluster of sizes, if all are in clusters far from each other."""
    order = np.argsort(abs(values), kind="stable")
    sizes = np.append(0, abs(values[order]))
    steps = np.diff(sizes)
    distinct = np.sort(steps[steps > 10 * DUST])
    small, larger = distinct[:-1], distinct[1:]
    # Among generic sizes, k steps are that much smaller than the rest with a chance of ratio^k.
    jumps = np.flatnonzero((small <= limit) & (larger >= STANDS_OUT * small))
    unlikely = (small / larger)[jumps] ** np.diff(jumps, prepend=-1) <= _UNLIKELY
    for width in small[jumps[unlikely | (larger[jumps] >= _CLEAR_STEP)]][::-1]:
        cluster = np.cumsum(np.append(0, steps > width))
        firsts, counts = np.unique(cluster, return_index=True, return_counts=True)[1:]
        middles = np.append(0, sizes[firsts + counts // 2][1:])[cluster]
        if abs(middles - sizes).max() <= limit:
            return np.asarray(np.sign(values) * middles[1:][np.argsort(order)])
    return values


def with_even_sizes(terms: SplitTerms, limit: float) -> SplitTerms:
    """Return the terms with sizes made equal, or zero, that are so to within the limit."""
    values = np.concatenate([part.values for part in terms.parts])
    owners = np.repeat([p.term for p in terms.parts], [len(p.values) for p in terms.parts])
    order = np.argsort(owners, kind="stable")
    evened = values.copy()
    for own in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        if len(own) > 1:
            evened[own] = _evened(values[own], limit)
    return terms if np.array_equal(evened, values) else _with_values(terms, evened)


def without_faint_strings(terms: SplitTerms, limit: float, *, clear: bool) -> SplitTerms:
    """Return terms on qubits without the faint strings that alone break some Pauli symmetries.

    Taken from the strongest down, a string breaks one more symmetry if it is no product of those
    before it, and its size says by how much.

    Args:
        clear: Take out only those that stand out from the next stronger ones.
    """
    values = np.concatenate([part.values for part in terms.parts])
    if abs(values).min() > limit / 2:
        return terms
    strings = [
        reduce(or_, ((letter + 1) << 2 * site for site, letter in zip(p.sites, row, strict=True)))
        for p in terms.parts
        for row in p.indices.tolist()
    ]
    # Each string is a product of the independent ones up to some number: those that it needs.
    span, needs, sizes = BinarySpan(), np.zeros(len(values), np.int64), list[float]()
    for index in np.argsort(-abs(values), kind="stable").tolist():
        rest, factors = span.reduce(strings[index])
        needs[index] = len(sizes) if rest else factors.bit_length() - 1
        if rest:
            span.add(strings[index])
            sizes.append(abs(values[index]))
    for kept in range(1, len(sizes)):
        ratio, count = sizes[kept] / sizes[kept - 1], len(sizes) - kept
        stands_out = ratio <= 1 / STANDS_OUT and ratio**count <= _RARE
        if 2 * sizes[kept] <= limit and (stands_out or not clear):
            return _with_values(terms, values * (needs < kept))
    return terms
