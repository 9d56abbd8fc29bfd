"""From a model in Pauli strings to its Clifford symmetries and dualities, verified term by term."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xsff_qc._base import Finding, Ints
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate.clifford._candidates import (
    ColouredStrings,
    SiteLetters,
    string_automorphisms,
)
from xsff_qc.certificate.clifford._tableau import (
    Relations,
    evolved,
    in_sector,
    ordered_products,
    spanning,
    tableau_taking,
)
from xsff_qc.certificate.operators._clifford import CliffordOperation
from xsff_qc.certificate.operators._duality import Duality
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.models import Model, PauliSum, Space, pauli_terms

_MOST_OPERATORS = 8
_MOST_TABLEAU_ENTRIES = 3 * 400**2
"""Operators times qubits squared. Each tableau of 400 qubits takes half a second."""
_MOST_STEPS, _MOST_STRING_STEPS = 400, 40_000
"""Of one walk through a group: products formed, and those times the number of strings."""
_AT_ONCE = 128

_Keys = Callable[[Ints], Iterable[Hashable]]
"""Gives a value for each row of some permutations."""

_LEFT = {
    "cliffords-partial": "The Clifford operations are too many to go through, so there may be more "
    "than those listed generate.",
    "dualities-skipped": "Dualities were not sought: some strings commute alike with all others, "
    "and so can be exchanged in ways that mean nothing.",
    "cliffords-skipped": "Clifford symmetries were not sought: under constraints, one may do "
    "nothing to the kept states.",
    "cliffords-failed": "A Clifford operation changed a term by more than the tolerance, and is "
    "left out.",
}


def find_cliffords(
    model: Model, found: ProductSymmetry, clock: Clock
) -> tuple[tuple[CliffordOperation, ...], tuple[Finding, ...]]:
    """Return Clifford symmetries, then dualities, that generate all such with the products.

    Each permutes the Pauli strings of every term. None is a product operation, or one times a
    unitary that leaves each string in place. A model that is not of qubits has none.
    """
    operators: list[CliffordOperation] = []
    findings = []
    try:
        if (terms := pauli_terms(model)) is not None:
            terms += fixed_charge_strings(model.space)
            for result in _search(model.space, terms, found.tolerance.change, clock):
                if isinstance(result, str):
                    findings.append(Finding(result, _LEFT[result]))
                else:
                    operators.append(result)
    except CutShortError as error:
        findings.append(error.finding)
    return tuple(operators), tuple(dict.fromkeys(findings))


def fixed_charge_strings(space: Space) -> Iterator[PauliSum]:
    """Yield the charges that define the kept states. What keeps them keeps the space."""
    for fixed in space.fixed_charges:
        strings = (("Z", [j], a - b) for j, (a, b) in enumerate(fixed.charge.values))
        yield PauliSum.from_letters(strings, len(space.dimensions))


def _search(
    space: Space, terms: Sequence[PauliSum], tolerance: float, clock: Clock
) -> Iterator[CliffordOperation | str]:
    """Yield the operators, and the code of all that is left undone."""
    coloured = ColouredStrings.of(terms, tolerance)
    generators, twins = string_automorphisms(coloured)
    if not generators:
        return
    strings, letters = coloured.strings, SiteLetters(space, coloured)
    if len(set(letters.keys(np.array([np.arange(len(strings)), *generators])))) == 1:
        return
    if space.constraints:
        yield "cliffords-skipped"
        return

    def walk(steps: Sequence[Ints], keys: _Keys, ease: int = 1) -> _Walk:
        most = ease * max(8, min(_MOST_STEPS, _MOST_STRING_STEPS // len(strings)))
        return _walk(steps, keys, len(strings), most, clock)

    def relations(permutations: Ints) -> Iterator[bytes]:
        return (Relations.of(strings[images]).key for images in permutations)

    # What keeps every relation is a symmetry. Each other coset may hold in a sector.
    cosets = walk(generators, relations)
    known = walk(letters.automorphisms(), relations).stabiliser
    products = list(walk(known, partial(map, np.ndarray.tobytes), ease=10).reached.values())
    others = list(cosets.reached.values())[1:]
    yield from ["cliffords-partial"] * (not cosets.whole) + ["dualities-skipped"] * (
        twins and bool(others)
    )
    room = max(1, min(_MOST_OPERATORS, _MOST_TABLEAU_ENTRIES // strings.qubits**2))
    reached = walk(known, letters.keys).reached
    for candidate in [*cosets.stabiliser, *others * (not twins)]:
        if letters.keys(candidate[None])[0] in reached:
            continue
        if not room:
            yield "cliffords-partial"
            return
        images = letters.nearest([product[candidate] for product in products])
        if (operator := _realised(space, strings, images)) is None:
            continue
        if (residual := _residual(operator, terms)) > 2 * tolerance:
            yield "cliffords-failed"
            continue
        yield replace(operator, residual=residual)
        known, room = [*known, images], room - 1
        reached |= walk(known, letters.keys, ease=10).reached
        reached[letters.keys(images[None])[0]] = images


class _Walk(NamedTuple):
    """One permutation for each value of a key, and generators of those that keep the key."""

    reached: dict[Hashable, Ints]
    stabiliser: list[Ints]
    whole: bool


def _walk(generators: Sequence[Ints], keys: _Keys, size: int, most: int, clock: Clock) -> _Walk:
    """Go through a subgroup's cosets, which the keys tell apart, with Schreier's lemma."""
    queue, steps = [np.arange(size)], np.array(generators, np.int64).reshape(-1, size)
    reached, stabiliser = dict(zip(keys(queue[0][None]), queue, strict=True)), dict[bytes, Ints]()
    done = 0
    while starts := queue[done : done + 1 + _AT_ONCE // max(len(steps), 1)]:
        products, done = np.array(starts)[:, steps].reshape(-1, size), done + len(starts)
        for product, key in zip(products[:most], keys(products[:most]), strict=True):
            clock.check()
            if (first := reached.setdefault(key, product)) is product:
                queue.append(product)
            elif (first != product).any():
                element = product[np.argsort(first)]
                stabiliser[element.tobytes()] = element
        if (most := most - len(products)) < 0:
            break
    return _Walk(reached, list(stabiliser.values()), most >= 0)


def _sector(strings: PauliSum, images: Ints) -> PauliSum | None:
    """Return the strings that must be 1 for the images to obey the relations; None if none can."""
    relations, moved = Relations.of(strings), strings[images]
    implied = ordered_products(relations.factors, moved[relations.independent])
    ratios = moved.times(implied.scaled(relations.phases))
    among = Relations.of(ratios)
    return ratios[among.independent] if (among.phases == 1).all() else None


def _realised(space: Space, strings: PauliSum, images: Ints) -> CliffordOperation | None:
    """Return the operator that takes each string to its image, if there is one in any sector."""
    before, after = _sector(strings, np.argsort(images)), _sector(strings, images)
    if before is None or after is None:
        return None
    source, target = PauliSum.joined([before, strings]), PauliSum.joined([after, strings[images]])
    basis = spanning(source)[0]
    tableau = tableau_taking(source[basis], target[basis])
    if not len(before):
        return CliffordOperation(tableau, space=space)
    moved = np.flatnonzero(images != np.arange(len(images)))
    return Duality(
        tableau, space=space, sector=before, strings=strings[moved], images=strings[images[moved]]
    )


def _residual(operator: CliffordOperation, terms: Sequence[PauliSum]) -> float:
    """Return the largest change of a coefficient, relative to the largest of its term."""
    whole = PauliSum.joined(terms)
    owners = np.repeat(np.arange(len(terms)), list(map(len, terms)))
    largest = np.zeros(len(terms))
    np.maximum.at(largest, owners, abs(whole.coefficients))
    whole = whole.scaled(1 / np.where(largest, largest, 1)[owners])
    change = PauliSum.joined([evolved(whole, operator.tableau), whole.scaled(-1)])
    leak = 0.0
    if isinstance(operator, Duality):
        leaving = whole[whole.anticommutes(operator.sector).sum(axis=1) > 0]
        leak = abs(leaving.coefficients).max(initial=0)
        change = in_sector(change, evolved(operator.sector, operator.tableau))
    # Each term's number stands beside its strings, so that only its own add up.
    marks = np.unpackbits(np.tile(owners, 2)[:, None].view(np.uint8), axis=1) > 0
    marked = PauliSum(
        np.hstack([change.x, marks]), np.hstack([change.z, marks]), change.coefficients
    )
    return float(abs(marked.simplified().coefficients).max(initial=leak))
