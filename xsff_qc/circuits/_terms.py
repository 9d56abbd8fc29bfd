"""A model's terms as small matrices on their own registers, and their Jordan-Wigner strings."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.circuits._encoding import Encoding, qubits_for, used_indices
from xsff_qc.circuits._ops import TOLERANCE, Op, is_diagonal, op
from xsff_qc.circuits._unitary import MAX_DENSE_QUBITS, MAX_QUBITS, require_width
from xsff_qc.models import Model, term_matrix


class LocalTerms:
    """The terms of a model, by index. A support is a set of registers, by index."""

    def __init__(self, model: Model, encoding: Encoding) -> None:
        self._model, self._encoding = model, encoding
        self._matrices: dict[tuple[int, tuple[int, ...]], Complexes] = {}
        fixed = model.space.particles is not None
        self._supports = [(0,) if fixed else term.sites for term in model.terms]
        for term, support in enumerate(self._supports):
            if model.space.statistics == "fermion" and not fixed and self._changes_parity(term):
                # Its string runs to the end of the chain.
                self._supports[term] = tuple(range(support[-1] + 1))

    def _changes_parity(self, term: int) -> bool:
        rows, columns = np.nonzero(self.matrix(term))
        return bool((np.bitwise_count(rows ^ columns) & 1).any())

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
            if space.particles is None:
                space = replace(space, dimensions=self.dimensions(support))
                products = []
                for product in local.products:
                    factors = tuple(
                        replace(factor, sites=tuple(map(support.index, factor.sites)))
                        for factor in product.factors
                    )
                    products.append(replace(product, factors=factors))
                local = replace(local, products=tuple(products))
            self._matrices[term, support] = term_matrix(space, local).toarray().astype(complex)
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
        a, b = self.matrix(first, support), self.matrix(second, support)
        return bool(np.abs(a @ b - b @ a).max() <= TOLERANCE * np.abs(a).max() * np.abs(b).max())


def string_ops(encoding: Encoding, support: tuple[int, ...], terms: Complexes) -> list[Op]:
    """Return F such that F† H F carries the Jordan-Wigner strings of the sites that H skips.

    A fermion that H adds or removes gains the parity of each gap to its left. That is a CZ
    between the gap's parity, gathered on one qubit, and the fermion's own qubit.
    """
    if encoding.space.statistics != "fermion" or encoding.space.particles is not None:
        return []
    registers = [encoding.registers[k] for k in support]
    qubits = [qubit for register in registers for qubit in register.qubits]
    used = used_indices([register.dimension for register in registers])
    rows, columns = np.nonzero(np.abs(terms).sum(axis=0))
    flips = used[rows] ^ used[columns]
    ops = []
    for split in range(1, len(qubits)):
        gap = range(qubits[split - 1] + 1, qubits[split])
        if gap and (np.bitwise_count(flips >> split) & 1).any():
            ops += [op("cx", *pair) for pair in itertools.pairwise(gap)]
            ops += [
                op("cz", gap[-1], qubits[k])
                for k in range(split, len(qubits))
                if (flips >> k & 1).any()
            ]
    return ops
