"""The product symmetry of some terms: its charges, its finite group and their operators."""

from dataclasses import dataclass

from xsff_qc._base import Complexes


@dataclass(frozen=True, eq=False)
class ConservedCharge:
    """A conserved sum Σ_j q_j of Hermitian on-site operators, with q_j as ``matrices[j]``.

    Attributes:
        name: Its name in N, or None if N lacks it.
    """

    matrices: tuple[Complexes, ...]
    name: str | None = None


@dataclass(frozen=True, eq=False)
class ProductOperation:
    """Complex conjugation if anti-unitary, then a unitary on each site, then a move of the sites.

    Attributes:
        matrices: As in a protocol's generator, so a matrix that is odd in fermion parity carries
            its Jordan-Wigner string.
        permutation: The state of site j goes to site ``permutation[j]``.
        residual: The largest relative change that it makes to a term.
        name: Its name in N, or None if N lacks it.
    """

    matrices: tuple[Complexes, ...]
    permutation: tuple[int, ...]
    antiunitary: bool = False
    residual: float = 0.0
    name: str | None = None


@dataclass(frozen=True)
class ProductGroup:
    """The unitary product operations, up to global phases and to what the charges generate.

    Attributes:
        small_group_id: None past the catalogue.
    """

    name: str
    order: int
    small_group_id: tuple[int, int] | None


@dataclass(frozen=True, eq=False)
class ProductSymmetry:
    """All that was found to keep every term, and acts site by site.

    Attributes:
        charges: A basis of the Lie algebra, without the identity. N's come first.
        algebra: Such as ``su(2)+u(1)``; empty without charges.
        operators: Generators of ``group``, N's first, and then one anti-unitary operation if there
            is any. None lies in the group that the charges and those before it generate.
        name: The whole unitary group in words, such as ``SO(3) × S5``, ``O(2)`` or
            ``Z2 × Z2, acting projectively``.
        finished: Whether the search ran to its end.
        notes: What the search left out, and why.
        connected_name: The group of the charges alone, such as ``SO(4)``; empty without charges.
    """

    charges: tuple[ConservedCharge, ...]
    algebra: str
    group: ProductGroup
    operators: tuple[ProductOperation, ...]
    name: str
    finished: bool = True
    notes: tuple[str, ...] = ()
    connected_name: str = ""


def hidden_generators(
    found: ProductSymmetry,
) -> tuple[tuple[ConservedCharge, ...], tuple[ProductOperation, ...]]:
    """Return the charges and the unitary operations that N lacks."""
    operations = (op for op in found.operators if op.name is None and not op.antiunitary)
    return tuple(charge for charge in found.charges if charge.name is None), tuple(operations)
