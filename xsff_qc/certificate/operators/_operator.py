"""What every kind of symmetry operator can do. A new kind is one subclass, in its own module."""

import math
from abc import ABC, abstractmethod
from dataclasses import Field, fields, replace
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np

from xsff_qc._base import Complexes, InputError, json_ready
from xsff_qc.models import Product, Space, sites_alone

_LARGEST_MATRIX = 2**13
NO_SPACE = Space(())


class SymmetryOperator(ABC):
    """An operator that keeps every term. Each kind is a frozen dataclass with a field ``space``.

    Attributes:
        kind: Such as ``product`` or ``site-charge``.
        space: The sites that it acts on, and which of their states are kept.
        name: Its name in N, or None if N lacks it.
        antiunitary: Whether it first conjugates the amplitudes.
        residual: The largest relative change that it makes to a term; None if not measured.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    kind: ClassVar[str]
    space: Space
    name: str | None = None
    antiunitary: bool = False
    residual: float | None = None

    @property
    @abstractmethod
    def description(self) -> str:
        """One line of words, up to the operator's overall factor."""

    def written_out(self) -> list[str]:
        """Return lines with the matrices that the description has no room for, if there are any."""
        return []

    @property
    def norm_bound(self) -> float:
        """A bound on its largest singular value."""
        return 1.0

    def products(self) -> tuple[Product, ...]:
        """Return it as a sum of products on a few sites each; none if it is no such sum."""
        return ()

    @abstractmethod
    def apply(self, vectors: Complexes) -> Complexes:
        """Return the image of each column of amplitudes on the kept states."""

    def to_matrix(self) -> Complexes:
        """Return the dense matrix on all product states, with site 0 leftmost.

        An anti-unitary operator is this matrix times complex conjugation.
        """
        dimensions = self.space.dimensions
        if (size := math.prod(dimensions)) > _LARGEST_MATRIX:
            raise InputError(
                f"The matrix would have {Decimal(size):,.6g} rows and take "
                f"{Decimal(16 * size**2) / 10**9:.3g} GB; the limit is {_LARGEST_MATRIX:,} rows. "
                "Use fewer sites, or apply the operator to vectors with apply()."
            )
        whole = replace(self, space=sites_alone(self.space, range(len(dimensions))))
        return whole.apply(np.eye(size, dtype=np.complex128))

    def to_json(self) -> dict[str, Any]:
        """Return the kind, the description and the fields. An entry is [re, im], to all digits."""
        keys = ("kind", "description", *(f.name for f in fields(self) if f.name != "space"))
        return dict(json_ready({key: getattr(self, key) for key in keys}, _pairs))


def _pairs(matrix: np.ndarray) -> Any:
    return np.stack([matrix.real, matrix.imag], axis=-1).tolist()
