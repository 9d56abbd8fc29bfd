"""An exchange of Pauli strings that is a symmetry in one sector, and so has no inverse."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.certificate.operators._clifford import CliffordOperation, string_words
from xsff_qc.certificate.operators._matrix_words import sites_in_words
from xsff_qc.models import PauliSum, basis_states, stride

_MOST_LETTERS, _MOST_CONDITIONS = 6, 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Duality(CliffordOperation):
    """D = U Π_k (1 + S_k)/√2, so that D†D = Π_k (1 + S_k). ``circuit`` and ``tableau`` are U's.

    Attributes:
        strings, images: D P = P' D for each string P and its image P'. The terms' other strings
            commute with D.
        sector: The S_k, which commute with every term. D is zero unless all are 1.
    """

    kind: ClassVar[str] = "duality"
    strings: PauliSum = field(repr=False)
    images: PauliSum = field(repr=False)
    sector: PauliSum = field(repr=False)

    @property
    def dimension(self) -> float:
        """Its norm, which is √2 for Kramers-Wannier."""
        return float(2 ** (len(self.sector) / 2))

    @property
    def norm_bound(self) -> float:
        """Its dimension."""
        return self.dimension

    @cached_property
    def exchanges(self) -> dict[str, str]:
        """The image of each string that moves, as text. The shortest strings come first."""
        return self._exchanges()

    @property
    def description(self) -> str:
        """Such as ``X0 → Z0 Z1, Z0 Z1 → X1, and so on, where X0 X1 X2 is 1``."""
        exchanges = self._exchanges(_MOST_LETTERS)
        first = next(iter(exchanges))
        second = exchanges[first].removeprefix("-")
        shown = ", ".join(f"{each} → {exchanges[each]}" for each in (first, second))
        conditions = [self._condition(k) for k in range(min(len(self.sector), _MOST_CONDITIONS))]
        if len(self.sector) > _MOST_CONDITIONS:
            conditions[-1] = f"{len(self.sector) - _MOST_CONDITIONS + 1} more strings are fixed"
        return f"{shown}{', and so on' * (len(exchanges) > 2)}, where {' and '.join(conditions)}"

    def to_json(self) -> dict[str, Any]:
        """Return U, with the strings that it exchanges and those that are 1 in its sector."""
        own = {"exchanges": self.exchanges, "sector": string_words(self.sector)}
        return super().to_json() | own | {"dimension": self.dimension}

    def apply(self, vectors: Complexes) -> Complexes:
        """Return D v for each column v."""
        states = basis_states(self.space)
        columns = vectors.reshape(len(vectors), -1).astype(np.complex128)
        strides = np.array([stride(self.space, site) for site in range(self.sector.qubits)])
        for x, z, sign in zip(self.sector.x, self.sector.z, self.sector.coefficients, strict=True):
            phases = np.where(np.bitwise_count(states & (strides @ z)) & 1, -sign, sign)
            moved = 1j ** (x & z).sum() * phases[:, None] * columns
            columns = (columns + moved[np.searchsorted(states, states ^ (strides @ x))]) / 2**0.5
        return super().apply(columns.reshape(vectors.shape))

    def _exchanges(self, most: int | None = None) -> dict[str, str]:
        order = np.argsort((self.strings.x | self.strings.z).sum(axis=1), kind="stable")
        signs = self.strings.coefficients[order]
        sides = (string_words(s[order].scaled(signs), most) for s in (self.strings, self.images))
        return dict(zip(*sides, strict=True))

    def _condition(self, index: int) -> str:
        string = self.sector[index : index + 1]
        ((letters, sites, sign),) = string.letters()
        words = string_words(string.scaled(sign), _MOST_LETTERS)[0]
        place = sites_in_words(list(sites), string.qubits)
        if len(set(letters)) == 1 and not place.startswith("site"):
            words = f"the product of {letters[0]} over {place}"
        return f"{words} is {sign.real:.0f}"
