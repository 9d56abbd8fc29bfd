"""A model's terms as small matrices on their own registers, and their Jordan-Wigner strings."""

import itertools
from collections.abc import Iterable

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.circuits._encoding import Encoding, qubits_for, used_indices
from xsff_qc.circuits._ops import Op, is_diagonal, op
from xsff_qc.circuits._unitary import MAX_DENSE_QUBITS, MAX_QUBITS, require_width
from xsff_qc.models import Model, commute, local_matrix, matrix_parity, term_matrix


class LocalTerms:
    """The terms of a model, by index. A support is a set of registers, by index."""

    def __init__(self, model: Model, encoding: Encoding) -> None:
        self._model, self._encoding = model, encoding
        self._matrices: dict[tuple[int, tuple[int, ...]], Complexes] = {}
        space = model.space
        self._supports = [term.sites if space.is_product else (0,) for term in model.terms]
        kinds = space.site_statistics
        for term, sites in enumerate(self._supports if space.is_product else ()):
            if space.has_fermions and sites and matrix_parity(space, sites, self.matrix(term)) != 0:
                # Its string runs to the start of the chain.
                string = (site for site in range(sites[-1]) if kinds[site] == "fermion")
                self._supports[term] = tuple(sorted({*sites, *string}))

    def name(self, term: int) -> str:
        """Return the term as a message names it."""
        family, sites = self._model.terms[term].family, self._model.terms[term].sites
        return f"The term {family!r} on sites {', '.join(map(str, sites))}"

    def support(self, term: int) -> tuple[int, ...]:
        """Return the registers that the term acts on, those under its string aside."""
        return self._supports[term]

    def dimensions(self, support: Iterable[int]) -> tuple[int, ...]:
        """Return the levels of each register."""
        return tuple(self._encoding.registers[k].dimension for k in sorted(support))

    def matrix(self, term: int, support: tuple[int, ...] | None = None) -> Complexes:
        """Return the term on its support or a larger one, as if that were the whole chain."""
        support = support or self.support(term)
        if (term, support) not in self._matrices:
            require_width(self.name(term), qubits_for(*self.dimensions(support)), MAX_QUBITS)
            space, local = self._model.space, self._model.terms[term]
            matrix = (
                local_matrix(space, local, support)
                if space.is_product
                else term_matrix(space, local)
            )
            self._matrices[term, support] = matrix.toarray().astype(complex)
        return self._matrices[term, support]

    def vanishes(self, term: int) -> bool:
        """Tell whether the term needs no gate."""
        return not self.support(term) or not self.matrix(term).any()

    def is_diagonal(self, term: int) -> bool:
        """Tell whether the term is diagonal."""
        return is_diagonal(self.matrix(term))

    def commute(self, first: int, second: int) -> bool:
        """Tell whether two terms are known to commute. Very wide pairs are not examined."""
        support = tuple(sorted({*self.support(first), *self.support(second)}))
        if self.is_diagonal(first) and self.is_diagonal(second):
            return True
        if qubits_for(*self.dimensions(support)) > MAX_DENSE_QUBITS:
            return False
        return commute(self.matrix(first, support), self.matrix(second, support))


def string_ops(encoding: Encoding, support: tuple[int, ...], terms: Complexes) -> list[Op]:
    """Return F such that F† H F carries the Jordan-Wigner strings of the sites that H skips.

    A fermion that H adds or removes gains the parity of each gap to its left. That is a CZ
    between the gap's parity, gathered on one qubit, and the fermion's own qubit.
    """
    space = encoding.space
    if not space.has_fermions or not space.is_product:
        return []
    pairs = zip(encoding.registers, space.site_statistics, strict=True)
    modes = {qubit for register, kind in pairs if kind == "fermion" for qubit in register.qubits}
    registers = [encoding.registers[k] for k in support]
    qubits = [qubit for register in registers for qubit in register.qubits]
    used = used_indices([register.dimension for register in registers])
    rows, columns = np.nonzero(np.abs(terms).sum(axis=0))
    flips = (used[rows] ^ used[columns]) & sum(1 << k for k, q in enumerate(qubits) if q in modes)
    ops = []
    for split in range(1, len(qubits)):
        gap = [qubit for qubit in range(qubits[split - 1] + 1, qubits[split]) if qubit in modes]
        if gap and (np.bitwise_count(flips >> split) & 1).any():
            ops += [op("cx", *pair) for pair in itertools.pairwise(gap)]
            ops += [
                op("cz", gap[-1], qubits[k])
                for k in range(split, len(qubits))
                if (flips >> k & 1).any()
            ]
    return ops
