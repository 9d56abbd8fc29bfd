"""Products of signed Pauli strings, and the Clifford unitary that takes some strings to others.

A tableau is the images U P U† of X_0 … X_{L−1} and then of Z_0 … Z_{L−1}, as one `PauliSum`.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Complexes, Ints
from xsff_qc.models import Bits, PauliSum, as_bits, as_integers, binary_kernel

_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_MOST_CENTRAL = 5  # all their products are tried
_FEW_PRODUCTS = 200_000  # are done sooner than a sparse matrix is set up


def bits(strings: PauliSum) -> Bits:
    """Return x and z side by side."""
    return np.hstack([strings.x, strings.z])


def ordered_products(chosen: Bits, factors: PauliSum) -> PauliSum:
    """Return the product of the factors that each row chooses. Their coefficients are ±1."""
    x, z = factors.x, factors.z
    form = csr_array if chosen.size * max(x.shape) > _FEW_PRODUCTS else np.asarray
    rows = form(chosen).astype(np.uint8)
    # A string is i^(x·z) X^x Z^z. Bytes overflow, which keeps every number modulo 4.
    own = ((x & z).sum(axis=1) + 2 * (factors.coefficients.real < 0)).astype(np.uint8)
    crossings = np.triu(form(z).astype(np.uint8) @ x.T.astype(np.uint8), 1)
    turns = rows @ own + 2 * ((rows @ crossings) * chosen).sum(axis=1, dtype=np.int64)
    x, z = ((rows @ part.astype(np.uint8)) & 1 > 0 for part in (x, z))
    return PauliSum(x, z, _POWERS_OF_I[(turns - (x & z).sum(axis=1)) % 4])


def evolved(strings: PauliSum, tableau: PauliSum) -> PauliSum:
    """Return U P U† for each string, with its coefficient."""
    phases = _POWERS_OF_I[(strings.x & strings.z).sum(axis=1) % 4]
    return ordered_products(bits(strings), tableau).scaled(phases * strings.coefficients)


def spanning(strings: PauliSum) -> tuple[Ints, Bits]:
    """Return the strings that are independent of earlier ones, and which of those make each string.

    This is the reduced echelon form with a row for each qubit's x and z, since strings are many.
    """
    rows: dict[int, int] = {}  # by the lowest bit, which is an independent string's
    for row in as_integers(bits(strings).T):
        while (lowest := row & -row) in rows:
            row ^= rows[lowest]
        if row:
            rows[lowest] = row
    pivots, later = sorted(rows), 0
    for pivot in reversed(pivots):
        while shared := rows[pivot] & later:
            rows[pivot] ^= rows[shared & -shared]
        later |= pivot
    independent = np.array([pivot.bit_length() - 1 for pivot in pivots], dtype=np.int64)
    return independent, as_bits(map(rows.__getitem__, pivots), len(strings)).T


class Relations(NamedTuple):
    """Each string as a phase times a product of the independent strings before it.

    Two lists of strings that commute alike have equal relations just if a Clifford unitary takes
    one list to the other.
    """

    independent: Ints
    factors: Bits
    phases: Complexes

    @classmethod
    def of(cls, strings: PauliSum) -> "Relations":
        """Return those of strings whose coefficients are ±1."""
        independent, factors = spanning(strings)
        products = ordered_products(factors, strings[independent])
        return cls(independent, factors, strings.coefficients * products.coefficients.conj())

    @property
    def key(self) -> bytes:
        """Equal for equal relations."""
        return np.packbits(self.factors).tobytes() + (self.phases + 0).tobytes()


def tableau_taking(source: PauliSum, target: PauliSum) -> PauliSum:
    """Return a Clifford unitary that takes independent strings to others that commute alike."""
    count = source.qubits
    (before, _), (after, central) = _symplectic_basis(source), _symplectic_basis(target)
    # A vector's share of one member of a pair is whether it anticommutes with the other.
    shares = np.roll(before, count, axis=1)[np.arange(2 * count) ^ 1].T
    images = (csr_array(shares).astype(np.uint8) @ after.astype(np.uint8)) & 1 > 0
    images = _lightened(images, central)
    tableau = PauliSum(images[:, :count], images[:, count:], np.ones(2 * count, np.complex128))
    wrong = (evolved(source, tableau).coefficients * target.coefficients).real < 0
    flipped = binary_kernel(np.column_stack([bits(source), wrong]))[-1, :-1]
    return tableau.scaled(1 - 2 * flipped)


def _lightened(images: Bits, central: Bits) -> Bits:
    """Shorten a tableau by S and CZ gates on strings that commute with all that are given."""
    if not 0 < len(central) <= _MOST_CENTRAL:
        return images
    axes = as_bits(range(2 ** len(central)), len(central)).astype(int) @ central % 2 > 0
    # A gate multiplies by one string all that anticommutes with another, or with the same.
    gates = [[(axis, axis)] for axis in axes]
    gates += [[(a, b), (b, a)] for a, b in itertools.combinations(central, 2)]

    def after(gate: list[tuple[Bits, Bits]]) -> Bits:
        changed = images.copy()
        for control, factor in gate:
            changed[images[:, np.roll(control, len(control) // 2)].sum(axis=1) % 2 > 0] ^= factor
        return changed

    while ((lightest := min(map(after, gates), key=np.count_nonzero)) != images).any():
        images = lightest
    return images


def _symplectic_basis(strings: PauliSum) -> tuple[Bits, Bits]:
    """Return anticommuting pairs that span all strings (Gram-Schmidt), and the given ones' centre.

    The given strings enter in a way that depends only on which of them anticommute.
    """
    count, basis = strings.qubits, list[int]()

    def dual(vector: int) -> int:
        return vector >> count | (vector & (1 << count) - 1) << count

    def pair_off(pool: list[int], rest: list[int]) -> tuple[list[int], list[int]]:
        """Return those of the pool that have no partner, and the rest made to commute with all."""
        single = []
        while pool:
            first = pool.pop(0)
            across = dual(first)
            place = next((k for k, v in enumerate(pool) if (v & across).bit_count() & 1), None)
            if place is None:
                single += [first] * bool(first)
                continue
            basis.extend((first, second := pool.pop(place)))
            for mask, shift in (dual(second), first), (across, second):
                pool, rest = (
                    [v ^ shift if (v & mask).bit_count() & 1 else v for v in vectors]
                    for vectors in (pool, rest)
                )
        return single, rest

    # With Z tried first, a unitary that may be diagonal comes out so.
    spare = [1 << k for k in (*range(count, 2 * count), *range(count))]
    central, spare = pair_off(as_integers(bits(strings)), spare)
    for index, mask in enumerate(map(dual, central)):  # each gets a partner that is its alone
        place = next(k for k in range(index, len(spare)) if (spare[k] & mask).bit_count() & 1)
        partner = spare.pop(place)
        spare = [v ^ partner if (v & mask).bit_count() & 1 else v for v in spare]
        spare.insert(index, partner)
    pairs = [vector for pair in zip(central, spare, strict=False) for vector in pair]
    pair_off(pairs + spare[len(central) :], [])
    return as_bits(basis, 2 * count), as_bits(central, 2 * count)


def in_sector(strings: PauliSum, sector: PauliSum) -> PauliSum:
    """Return each string's normal form where some commuting strings, and it, are all 1."""
    while len(sector):
        first, column = sector[:1], int(bits(sector[:1]).argmax())
        strings, sector = (
            _times_where(each, first, bits(each)[:, column]) for each in (strings, sector[1:])
        )
    return strings


def _times_where(strings: PauliSum, factor: PauliSum, where: Bits) -> PauliSum:
    x, z = (part & where[:, None] for part in (factor.x, factor.z))
    return strings.times(PauliSum(x, z, np.where(where, factor.coefficients, 1)))
