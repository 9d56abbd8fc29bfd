"""Classes, characters and irreps of a group given by its table, with the identity first."""

import numpy as np

from xsff_qc._base import Complexes, Ints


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
    vectors = np.linalg.eigh(product + product.conj().T)[1].T
    rough = vectors / roots * np.sqrt(len(table)) * (abs(vectors[:, :1]) / vectors[:, :1])
    characters = np.full((count, count), np.nan, dtype=np.complex128)
    for index, element in enumerate(representatives):
        if np.isnan(characters[0, index]):
            cycle = class_of[powers(table, element)]
            occurrences = np.rint(np.fft.fft(rough[:, cycle], norm="forward").real)
            characters[:, cycle] = np.fft.ifft(occurrences, norm="forward")
    snap_to_halves(characters, 1e-13)
    return characters


def snap_to_halves(characters: Complexes, tolerance: float) -> None:
    """Make exact, in place, the real and imaginary parts that lie near a multiple of 1/2."""
    for part in (characters.real, characters.imag):
        halves = np.rint(2 * part) / 2 + 0.0
        np.copyto(part, halves, where=abs(part - halves) < tolerance)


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
    copy = copies @ np.linalg.eigh(splitter + splitter.conj().T)[1][:, :dimension]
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
