"""OpenFermion's operators on fermion modes: their tensors, their Hermitian part, their spin."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import COARSE_ROUNDING, FINE_ROUNDING, InputError
from xsff_qc.models.foreign._strings import MAX_STRINGS, class_of, coefficient, imaginary_note
from xsff_qc.models.paulis._sum import PauliSum

TENSORS = ("InteractionOperator", "QuadraticHamiltonian")

Actions = tuple[Any, ...]
"""Each is (mode, 1) for c†, (mode, 0) for c, or the index of a Majorana operator."""
Terms = dict[Actions, complex]


def tensor_modes(operator: Any) -> int:
    """Return how many modes an operator of tensors has, idle ones included; 0 for any other."""
    tensors = operator.n_body_tensors if class_of(operator, TENSORS) else {}
    return max((len(tensor) for key, tensor in tensors.items() if key), default=0)


def fermion_terms(operator: Any) -> Terms:
    """Return the coefficient of each product of a ``FermionOperator`` or its like."""
    if not class_of(operator, TENSORS):
        return {actions: coefficient(c) for actions, c in operator.terms.items()}
    tensors = {key: np.asarray(tensor) for key, tensor in operator.n_body_tensors.items()}
    if (count := sum(map(np.count_nonzero, tensors.values()))) > 4 * MAX_STRINGS:
        raise InputError(f"It has {count:,} nonzero entries; the limit is {4 * MAX_STRINGS:,}.")
    return _normal_form(
        {
            tuple(zip(modes, key, strict=True)): coefficient(tensor[tuple(modes)])
            for key, tensor in tensors.items()
            for modes in np.argwhere(tensor).tolist()
        }
    )


def _on_one_mode(actions: Actions) -> Iterator[tuple[int, Actions]]:
    """Yield a product of one mode's operators as a sum of 1, c, c† and c†c."""
    if any(first == second for first, second in itertools.pairwise(actions)):
        return
    if len(actions) % 2:
        yield 1, actions[:1]
    elif actions[0][1]:
        yield 1, actions[:2]
    else:
        yield from ((1, ()), (-1, actions[1::-1]))


def _normal_form(terms: Mapping[Actions, complex]) -> Terms:
    """Order each product by its modes, so that equal operators have equal terms."""
    normal: Terms = defaultdict(complex)
    for actions, value in terms.items():
        swaps = sum(a[0] > b[0] for a, b in itertools.combinations(actions, 2))
        ordered = itertools.groupby(sorted(actions, key=lambda a: a[0]), key=lambda a: a[0])
        for parts in itertools.product(*(_on_one_mode(tuple(word)) for _, word in ordered)):
            sign = (-1) ** (swaps + sum(sign < 0 for sign, _ in parts))
            normal[sum((word for _, word in parts), ())] += sign * value
    return {actions: value for actions, value in normal.items() if value}


def hermitian_terms(terms: Terms, *, majoranas: bool) -> tuple[Terms, list[str]]:
    """Return the terms without the noise that is not Hermitian, and a note on what was dropped."""
    if majoranas:
        own = terms
        adjoint = {a: c.conjugate() * (-1) ** (len(a) // 2) for a, c in terms.items()}
    else:
        own = _normal_form(terms)
        flipped = {tuple((j, 1 - k) for j, k in a[::-1]): c.conjugate() for a, c in own.items()}
        adjoint = _normal_form(flipped)
    parts = {a: (own.get(a, 0) - adjoint.get(a, 0)) / 2 for a in own | adjoint}
    if all(abs(part) <= FINE_ROUNDING * abs(own.get(a, 0)) for a, part in parts.items()):
        return terms, []
    worst = max(parts, key=lambda actions: abs(parts[actions]))
    where = " ".join(str(a) if majoranas else f"{a[0]}{'^' * a[1]}" for a in worst)
    scale = max((abs(c) for actions, c in own.items() if actions), default=0)
    notes = imaginary_note(abs(parts[worst]), scale, f"the term [{where}]")
    return {a: (own.get(a, 0) + adjoint.get(a, 0)) / 2 for a in parts}, notes


def has_charge_of_pairs(strings: PauliSum) -> bool:
    """Whether a sum of bilinears in the modes 2j and 2j + 1 is conserved, as Sˣ or η is.

    Such a charge acts within spinful sites, so a search on spinless ones cannot find it.
    """
    pairs = [(j, j + 1) for j in range(0, strings.qubits - 1, 2)]
    rows = [(letters, at, 1) for at in pairs for letters in ("XX", "XY", "YX", "YY")]
    if len(pairs) < 2 or strings.qubits % 2:
        return False
    bilinears = PauliSum.from_letters(rows, strings.qubits)
    own, columns = strings.anticommutes(bilinears).nonzero()
    images = strings[own].times(bilinears[columns])
    places: dict[bytes, int] = {}
    packed = np.packbits(np.hstack([images.x, images.z]), axis=1)
    lines = [places.setdefault(row.tobytes(), len(places)) for row in packed]
    matrix = csr_array((images.coefficients.imag, (lines, columns)), (len(places) + 1, len(rows)))
    squares = np.linalg.eigvalsh((matrix.T @ matrix).toarray())
    return bool(squares[0] <= COARSE_ROUNDING**2 * squares[-1])
