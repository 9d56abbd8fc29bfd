"""The names of the categories that have some fusion rules. Rules never single out one category."""

import itertools
from collections.abc import Iterator

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Ints, Reals
from xsff_qc.bootstrap.catalogue._identify import identify_group
from xsff_qc.bootstrap.catalogue._library import group_of, with_degrees
from xsff_qc.bootstrap.rings._isomorphism import colours_of, isomorphic

_MOST_SUBRINGS = 400


def quantum_dimensions(rules: Ints) -> Reals:
    """Return the largest eigenvalue of each N_a. Those that are whole are exactly so."""
    values = np.linalg.norm(rules.astype(float), 2, axis=(1, 2))
    return np.where(abs(values - values.round()) < COARSE_ROUNDING, values.round(), values)


def category_names(rules: Ints) -> tuple[str, ...]:
    """Return the known categories with the rules N_ab^c, the most usual first. The unit is 0."""
    dimensions = quantum_dimensions(rules)
    if (dimensions == 1).all():
        known = identify_group(rules.argmax(axis=2))
        return (known.name,) if known else ()
    if _same_rules(rules, _spin_rules(3, step=2)):
        return ("Fibonacci",)
    if _same_rules(rules, _spin_rules(2, step=1)):
        return "Ising", "SU(2)_2"
    names = [*_representations(rules, dimensions), *_tambara_yamagami(rules, dimensions)]
    return tuple(names or [*_direct_products(rules), *_spin_levels(rules)])


def _same_rules(first: Ints, second: Ints) -> bool:
    if first.shape != second.shape:
        return False
    here, there = (colours_of(rules.sum(axis=(1, 2))[:, None]) for rules in (first, second))
    return isomorphic(first, here, second, there)


def _representations(rules: Ints, dimensions: Reals) -> Iterator[str]:
    if not (dimensions % 1).any() and (rules == rules.swapaxes(0, 1)).all():
        for entry in with_degrees(dimensions.astype(np.int64)):
            if _same_rules(rules, group_of(entry).irreps.fusion):
                yield f"Rep({entry.label.name})"


def _tambara_yamagami(rules: Ints, dimensions: Reals) -> Iterator[str]:
    """An Abelian group, and one more operator whose square is the sum of its elements."""
    group, others = np.flatnonzero(dimensions == 1), np.flatnonzero(dimensions > 1)
    if len(others) == 1 and not rules[others, others, others].any():
        inner = _subring(rules, group)
        if (inner == inner.swapaxes(0, 1)).all():
            yield from (f"Tambara-Yamagami({name})" for name in category_names(inner))


def _spin_rules(level: int, step: int) -> Ints:
    """Return the rules of SU(2) at a level: of all its spins, or with step 2 of the whole ones."""
    a, b, c = np.ix_(*[np.arange(0, level + 1, step)] * 3)  # twice the spins
    allowed = (abs(a - b) <= c) & (c <= np.minimum(a + b, 2 * level - a - b))
    return np.asarray(allowed & ((a + b + c) % 2 == 0), dtype=np.int64)


def _spin_levels(rules: Ints) -> Iterator[str]:
    rank = len(rules)
    for level, step in (rank - 1, 1), (2 * rank - 2, 2), (2 * rank - 1, 2):
        if _same_rules(rules, _spin_rules(level, step)):
            yield f"{'P' * (step - 1)}SU(2)_{level}"


def _subring(rules: Ints, members: Ints) -> Ints:
    return rules[np.ix_(members, members, members)]


def _subrings(rules: Ints) -> list[tuple[int, ...]]:
    """Return sets of operators that are closed under fusion, those of few generators first."""
    found: list[tuple[int, ...]] = [(0,)]
    for members in found:  # grows as it goes
        for extra in range(len(rules)) if len(found) < _MOST_SUBRINGS else ():
            closed, larger = members, (*members, extra)
            while larger != closed:
                closed = larger
                larger = tuple(np.flatnonzero(rules[np.ix_(closed, closed)].any((0, 1))).tolist())
            found += [closed] * (closed not in found)
    return found


def _direct_products(rules: Ints) -> list[str]:
    """Name the first split into two subrings whose rules are independent, and both have names."""
    proper = [np.array(members) for members in _subrings(rules) if len(members) > 1]
    # The largest group leads, so that it stays one factor.
    proper.sort(key=lambda m: (_subring(rules, m).sum() > len(m) ** 2, -len(m)))
    for first, second in itertools.combinations(proper, 2):
        if len(first) * len(second) != len(rules):
            continue
        order = rules[np.ix_(first, second)].argmax(axis=2).ravel()
        factors = _subring(rules, first), _subring(rules, second)
        if len(set(order)) == len(rules) and (_subring(rules, order) == np.kron(*factors)).all():
            names = [[f"({n})" if " : " in n else n for n in category_names(f)] for f in factors]
            if all(names):
                return [" x ".join(pair) for pair in itertools.product(*names)]
    return []
