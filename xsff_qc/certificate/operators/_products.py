"""The product symmetry of some terms: its charges, its finite group and their operators."""

from dataclasses import dataclass, replace

from xsff_qc._base import Finding
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._site_charge import ConservedCharge

_REMARKS = {"rounded-entries", "within-tolerance"}
"""The findings that leave the answer whole for the numbers as given. Any other puts it in doubt."""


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
        findings: What the search left out, and why. It can be cut short by ``time-limit``,
            ``step-limit``, ``site-too-large``, ``terms-too-large`` or ``precision-lost``. It is
            blind to some of N with ``generator-not-kept`` or ``generator-missed``, and may count
            too much with ``states-not-followed``. ``rounded-entries`` and ``within-tolerance`` are
            only remarks.
        connected_name: The group of the charges alone, such as ``SO(4)``; empty without charges.
        tolerance: That of the search.
    """

    charges: tuple[ConservedCharge, ...]
    algebra: str
    group: ProductGroup
    operators: tuple[ProductOperation, ...]
    name: str
    findings: tuple[Finding, ...] = ()
    connected_name: str = ""
    tolerance: Tolerance = Tolerance()

    @property
    def finished(self) -> bool:
        """Whether these are shown to be all the charges and product operations."""
        return all(finding.code in _REMARKS for finding in self.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """The findings in words."""
        return tuple(finding.text for finding in self.findings)

    @property
    def generators(self) -> tuple[SymmetryOperator, ...]:
        """The charges, and then the operations."""
        return (*self.charges, *self.operators)

    def noting(self, *findings: Finding) -> "ProductSymmetry":
        """Return it with more findings, each once."""
        return replace(self, findings=tuple(dict.fromkeys((*self.findings, *findings))))


def hidden_generators(
    found: ProductSymmetry,
) -> tuple[tuple[ConservedCharge, ...], tuple[ProductOperation, ...]]:
    """Return the charges and the unitary operations that N lacks."""
    operations = (op for op in found.operators if op.name is None and not op.antiunitary)
    return tuple(charge for charge in found.charges if charge.name is None), tuple(operations)
