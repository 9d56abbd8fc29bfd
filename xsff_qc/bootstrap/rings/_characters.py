"""The character table of a fusion ring, and its class sizes."""

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.symmetry import snap_to_halves


def ring_characters(fusion: Ints) -> Complexes:
    """χ_α(c), the common eigenvalues of the fusion matrices, with the classes in a fixed order."""
    # N_ᾱ is the transpose of N_α, so this is Hermitian; generic weights separate the eigenvectors.
    steps = np.arange(1, len(fusion) + 1)
    mixture = np.tensordot(np.exp(1j * steps**1.5) * np.sqrt(steps + 1), fusion, axes=1)
    vectors = np.linalg.eigh(mixture + mixture.conj().T)[1]
    characters = np.einsum("jc,ijc->ic", vectors.conj(), fusion @ vectors)
    snap_to_halves(characters, 1e-9)
    return characters[:, class_order(characters, class_sizes(characters))]


def class_sizes(characters: Complexes) -> Reals:
    """|c| = |G| / Σ_α |χ_α(c)|², which only a group must make whole."""
    centralisers = (np.abs(characters) ** 2).sum(axis=0)
    return centralisers.max() / centralisers


def class_order(characters: Complexes, sizes: np.ndarray) -> Ints:
    """The classes by size and then by their values, which puts the identity's first."""
    values = -characters.round(6)[::-1]
    keys = [part for row in values for part in (row.imag, row.real)]
    return np.lexsort([*keys, np.round(sizes, 6)])
