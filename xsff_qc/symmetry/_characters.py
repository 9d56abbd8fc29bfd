"""Classes, characters and irreps, from a group's table (identity first) or its fusion rules."""

import numpy as np

from xsff_qc._base import DUST, ROUNDING, Complexes, Ints, Reals


def inverses(table: Ints) -> Ints:
    """Return the index of each element's inverse."""
    return table.argmin(axis=1)


def powers(table: Ints, element: int) -> list[int]:
    """Return 1, g, g², … up to the order of g."""
    cycle = [0]
    while following := int(table[element, cycle[-1]]):
        cycle.append(following)
    return cycle


def class_indices(table: Ints) -> Ints:
    """Return the conjugacy class of each element, numbered by first member."""
    conjugates = table[table, inverses(table)[:, None]]
    return np.unique(conjugates.min(axis=0), return_inverse=True)[1]


def _random_complex(rng: np.random.Generator, *shape: int) -> Complexes:
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def _eigenbasis(generic: Complexes) -> tuple[Reals, Complexes]:
    """Diagonalise commuting normal matrices together, given a random combination of them."""
    return np.linalg.eigh(generic + generic.conj().T)


def character_table(table: Ints, class_of: Ints) -> Complexes:
    """Return χ by (irrep, class), in no particular order.

    The vectors √|c| χ(c) diagonalise multiplication by any central element (Burnside). Each value
    is then made exact by rounding how often each root of unity occurs in it (Dixon).
    """
    _, representatives, sizes = np.unique(class_of, return_index=True, return_counts=True)
    count, roots = len(sizes), np.sqrt(sizes)
    central = _random_complex(np.random.default_rng(0), count)[class_of]
    product = np.zeros((count, count), dtype=np.complex128)
    np.add.at(product, (np.arange(count), class_of[table[:, representatives]]), central[:, None])
    product *= roots[:, None] / roots
    vectors = _eigenbasis(product)[1].T
    rough = vectors / roots * np.sqrt(len(table)) * (abs(vectors[:, :1]) / vectors[:, :1])
    characters = np.full((count, count), np.nan, dtype=np.complex128)
    for index, element in enumerate(representatives):
        if np.isnan(characters[0, index]):
            cycle = class_of[powers(table, element)]
            occurrences = np.rint(np.fft.fft(rough[:, cycle], norm="forward").real)
            characters[:, cycle] = np.fft.ifft(occurrences, norm="forward")
    return _snap_to_halves(characters, 10 * DUST)


def twisted_characters(table: Ints, cocycle: Complexes) -> Complexes:
    """Return tr U_x by (irrep, x), where U_x U_y = ``cocycle[x, y]`` U_xy."""
    order = len(table)
    everyone = np.arange(order)
    conjugates = table[table, inverses(table)[:, None]]  # y x y⁻¹ by (y, x)
    turns = cocycle / cocycle[conjugates, everyone[:, None]]
    central = np.zeros(order, dtype=np.complex128)
    np.add.at(central, conjugates, turns * _random_complex(np.random.default_rng(0), order) / order)
    regular = np.zeros((order, order), dtype=np.complex128)
    regular[table, everyone] = central[:, None] * cocycle
    values, vectors = _eigenbasis(regular)
    spaces = np.split(vectors, np.flatnonzero(np.diff(values) > ROUNDING) + 1, axis=1)
    # The projector on an irrep's d² dimensions is (d/|G|) Σ χ(x)* U_x.
    return np.array([(v @ v[0].conj()).conj() * order / np.sqrt(v.shape[1]) for v in spaces])


def fusion_characters(fusion: Ints) -> Complexes:
    """Return χ by (irrep, class), the common eigenvalues of the fusion matrices."""
    steps = np.arange(1, len(fusion) + 1)
    weights = np.exp(1j * steps**1.5) * np.sqrt(steps + 1)
    vectors = _eigenbasis(np.tensordot(weights, fusion, axes=1))[1]
    return _snap_to_halves(np.einsum("jc,ijc->ic", vectors.conj(), fusion @ vectors), ROUNDING)


def _snap_to_halves(characters: Complexes, tolerance: float) -> Complexes:
    """Make exact the real and imaginary parts that lie near a multiple of 1/2."""
    for part in (characters.real, characters.imag):
        halves = np.rint(2 * part) / 2 + 0.0
        np.copyto(part, halves, where=abs(part - halves) < tolerance)
    return characters


def irrep_matrices(table: Ints, character: Complexes, conjugation: Ints | None) -> Complexes:
    """Return unitary ρ(n) by (element, row, column), given χ(n) for each element.

    ``conjugation`` is an automorphism σ. If some basis has ρ(σn) = ρ(n)*, that one is used.
    """
    dimension = round(character[0].real)
    if dimension == 1:
        return character[:, None, None]
    rng = np.random.default_rng(0)
    inverse = inverses(table)
    quotients = table[inverse]
    # The regular representation holds d copies, which a random right multiplication splits.
    copies = character.conj()[quotients.T] @ _random_complex(rng, len(table), dimension**2 + 8)
    copies = np.linalg.svd(copies, full_matrices=False)[0][:, : dimension**2]
    splitter = copies.conj().T @ _random_complex(rng, len(table))[quotients] @ copies
    copy = copies @ _eigenbasis(splitter)[1][:, :dimension]
    matrices = copy.conj().T @ copy[quotients]
    if conjugation is None or not np.allclose(character[conjugation], character.conj()):
        return matrices
    seed = _random_complex(rng, dimension, dimension)
    reversal = (matrices[conjugation] @ seed @ matrices.transpose(0, 2, 1)).sum(axis=0)
    reversal /= np.linalg.norm(reversal[0])
    if not np.allclose(reversal, reversal.T):
        return matrices
    # w ↦ reversal × w* is a real-linear reflection. The vectors that it fixes are the basis.
    reflection = np.block([[reversal.real, reversal.imag], [reversal.imag, -reversal.real]])
    fixed = np.linalg.eigh(reflection)[1][:, dimension:]
    basis = fixed[:dimension] + 1j * fixed[dimension:]
    return basis.conj().T @ matrices @ basis
