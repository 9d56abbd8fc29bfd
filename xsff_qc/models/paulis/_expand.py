"""A model's terms as Pauli sums. No string is ever expanded into a matrix."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy.linalg import hadamard

from xsff_qc._base import DUST
from xsff_qc.models._model import Model
from xsff_qc.models._term import Factor, Product, fixed_value
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.paulis._binary import as_bits
from xsff_qc.models.paulis._sum import PauliSum

_MOST_STRINGS = 1_000_000
_hadamard = lru_cache(maxsize=4)(hadamard)

# The coefficient of X^x Z^z by (x, z), where bit k of each is site k.
_Strings = dict[tuple[int, int], complex]


def pauli_sum(space: Space, products: Iterable[Product]) -> PauliSum | None:
    """Return a sum of products as strings, with fermions in their Jordan-Wigner form.

    None unless every site has two states, or if there are over a million strings.
    """
    if set(space.dimensions) != {2}:
        return None
    fermions = sum(1 << j for j, kind in enumerate(space.site_statistics) if kind == "fermion")
    known: dict[tuple[tuple[int, ...], bytes], _Strings] = {}
    by_factor: dict[Factor, _Strings] = {}
    total: _Strings = defaultdict(complex)
    largest = 0.0
    for product in products:
        for factor in product.factors:
            if factor not in by_factor:
                if (key := (factor.sites, factor.matrix.tobytes())) not in known:
                    known[key] = _factor_strings(factor, fermions)
                by_factor[factor] = known[key]
        sums = [by_factor[factor] for factor in product.factors]
        if (strings := _product(product.coefficient, sums, _MOST_STRINGS - len(total))) is None:
            return None
        for string, value in strings.items():
            total[string] += value
            largest = max(largest, abs(value))
    total = {string: value for string, value in total.items() if abs(value) > DUST * largest}
    x, z = (as_bits((string[k] for string in total), len(space.dimensions)) for k in (0, 1))
    phases = np.array([1, -1j, -1, 1j])[(x & z).sum(axis=1) % 4]  # X Z = −i Y
    return PauliSum(x, z, np.array(list(total.values()), dtype=np.complex128) * phases)


def pauli_terms(model: Model) -> list[PauliSum] | None:
    """Return all that a symmetry must keep: the constant terms' sum, then each disordered term.

    The sum comes first even if it is empty. None where `pauli_sum` gives none.
    """
    sums = _pauli_terms(model)
    return None if sums is None else list(sums)


@lru_cache(maxsize=1)  # each search of a certificate asks for them
def _pauli_terms(model: Model) -> list[PauliSum] | None:
    constant, disordered = [], []
    for term in model.terms:
        if (value := fixed_value(term.coupling)) is None:
            disordered.append(term.products)
        elif value:
            constant += [Product(value * p.coefficient, p.factors) for p in term.products]
    sums = []
    for products in (constant, *disordered):
        if (strings := pauli_sum(model.space, products)) is None:
            return None
        sums.append(strings)
    return sums


def _product(coefficient: complex, sums: list[_Strings], most: int) -> _Strings | None:
    """Multiply some sums out. None if that would give too many strings."""
    x = z = done = 0
    for own in sums:  # In a Pauli sum, every factor is one string.
        if len(own) != 1:
            break
        (((own_x, own_z), value),) = own.items()
        coefficient *= -value if (z & own_x).bit_count() & 1 else value
        x, z, done = x ^ own_x, z ^ own_z, done + 1
    strings = {(x, z): coefficient}
    for own in sums[done:]:
        if len(strings) * len(own) > most:
            return None
        strings = _multiplied(strings, own)
    return strings if most > 0 else None


def _multiplied(first: _Strings, second: _Strings) -> _Strings:
    product: _Strings = {}
    for (x1, z1), a in first.items():
        for (x2, z2), b in second.items():
            string, value = (x1 ^ x2, z1 ^ z2), -a * b if (z1 & x2).bit_count() & 1 else a * b
            product[string] = product.get(string, 0) + value
    return {string: value for string, value in product.items() if value}


def _factor_strings(factor: Factor, fermions: int) -> _Strings:
    states = np.arange(len(factor.matrix))
    weights = factor.matrix[states[:, None] ^ states, states] @ _hadamard(len(states)) / len(states)
    # Within the factor, a fermion's X carries the string of the sites listed before it. On the
    # chain, it carries that of all the sites before it.
    flips, before = [], 0
    for site in factor.sites:
        string = (before ^ ((1 << site) - 1)) & fermions if fermions >> site & 1 else 0
        flips.append({(1 << site, string): 1 + 0j})
        before |= 1 << site
    strings: _Strings = {}
    bits = [1 << k for k in reversed(range(len(factor.sites)))]  # the first site is leftmost
    for x, z in np.argwhere(np.abs(weights) > DUST * np.abs(weights).max()).tolist():
        image: _Strings = {(0, 0): complex(weights[x, z])}
        for bit, flip in zip(bits, flips, strict=True):
            image = _multiplied(image, flip) if x & bit else image
        signs = sum(1 << site for bit, site in zip(bits, factor.sites, strict=True) if z & bit)
        strings |= _multiplied(image, {(0, signs): 1})
    return strings
