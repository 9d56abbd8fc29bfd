"""The certificate: the operators that keep every term, and whether they are all that do."""

from dataclasses import dataclass
from typing import Any

from xsff_qc._base import Complexes, Finding, InputError, json_ready, pairs_or_null
from xsff_qc.bootstrap import Fusion
from xsff_qc.certificate._approximate import NearMiss
from xsff_qc.certificate._count import Count, Remainder
from xsff_qc.certificate._extent import Extent, extent_in_words
from xsff_qc.certificate.fusion._split import Splitting
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductGroup, ProductSymmetry
from xsff_qc.certificate.operators._site_charge import ConservedCharge
from xsff_qc.exact import block_bases, find_blocks
from xsff_qc.models import Model, Space
from xsff_qc.symmetry import Symmetry

_FORMAT = "xsff-certificate/1"
SIZES_FOR_A_TREND = 3


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """The symmetry of a model's terms, as explicit operators that were checked against each.

    Attributes:
        findings: What the check against the blocks skipped, and what other sizes show.
        nonproduct: The operators that are no products over the sites, and no sums over them.
        reversal: A product operation that takes every term to its negative.
        approximate: The larger symmetry that holds to within 1e-2, if there is one.
        idle_sites: Those that no term acts on. All else is said of the other sites alone.
        checked: The terms that were kept, with N, if their blocks are in reach.
    """

    products: ProductSymmetry
    space: Space
    count: Count | None = None
    other_sizes: tuple[Count, ...] = ()
    findings: tuple[Finding, ...] = ()
    nonproduct: tuple[SymmetryOperator, ...] = ()
    splitting: Splitting = Splitting()
    reversal: ProductOperation | None = None
    approximate: NearMiss | None = None
    checked: tuple[Model, Symmetry] | None = None
    idle_sites: tuple[int, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the search and the check left out, in words."""
        return (*self.products.notes, *(finding.text for finding in self.findings))

    @property
    def name(self) -> str:
        """The unitary group, such as ``SO(3) × S5``, or the fusion rules if they are the whole."""
        return self.fusion.title if self.fusion and self.splitting.whole else self.products.name

    @property
    def fusion(self) -> Fusion | None:
        """The rules of all the simple operators, where some of them are no products."""
        return self.splitting.fusion

    @property
    def generators(self) -> tuple[SymmetryOperator, ...]:
        """The operators of every kind."""
        return (*self.products.generators, *self.nonproduct)

    @property
    def remainder(self) -> Remainder | None:
        """What is known of the blocks or levels that they leave unexplained at this size."""
        return self.count.remainder if self.count else None

    def block_bases(self) -> tuple[Complexes, ...]:
        """Return each block's orthonormal states, by (kept state, level, row of its irrep).

        On a block every term acts as h ⊗ 1, and all that commutes with the terms as 1 ⊗ o. The kept
        states are in Kronecker order, with site 0 leftmost.
        """
        commutant = find_blocks(*self.checked) if self.checked else None
        if not (self.checked and commutant and (bases := block_bases(*self.checked, commutant))):
            raise InputError(
                "This model has no blocks at hand: it is too large, or one fixed matrix. Use fewer "
                "sites, or give the couplings disorder."
            )
        return bases

    @property
    def charges(self) -> tuple[ConservedCharge, ...]:
        """A basis of the conserved sums of on-site operators, without the identity."""
        return self.products.charges

    @property
    def algebra(self) -> str:
        """The Lie algebra of the charges."""
        return self.products.algebra

    @property
    def group(self) -> ProductGroup:
        """The unitary product operations, up to phases and to what the charges generate."""
        return self.products.group

    @property
    def operators(self) -> tuple[ProductOperation, ...]:
        """Generators of that group, and one anti-unitary product operation if there is any."""
        return self.products.operators

    @property
    def antiunitary(self) -> bool:
        """Whether an anti-unitary operation was found: as a product, or in the blocks."""
        in_blocks = self.count and self.count.blocks and self.count.blocks[0].wigner_type
        return bool(in_blocks) or any(operator.antiunitary for operator in self.operators)

    @property
    def commutant_dimension(self) -> int | None:
        """At this size; None where it is not computed, or means nothing."""
        return self.count.commutant_dimension if self.count else None

    @property
    def complete(self) -> bool | None:
        """Whether the operators and charges generate the commutant; None if that is unchecked."""
        return self.count.complete if self.count else None

    @property
    def checked_sites(self) -> int | None:
        """The size at which completeness was checked: this one, or else the largest in reach."""
        checked = (c for c in (self.count, *self.other_sizes[::-1]) if c and c.complete is not None)
        return next((count.sites for count in checked), None)

    @property
    def counts(self) -> list[Count]:
        """Those of all sizes, the smallest first."""
        return sorted(filter(None, (self.count, *self.other_sizes)), key=lambda count: count.sites)

    @property
    def is_size_independent(self) -> bool:
        """Whether the commutant keeps its dimension over the largest sizes, as a finite group's."""
        last = [count.commutant_dimension for count in self.counts[-SIZES_FOR_A_TREND:]]
        own = self.commutant_dimension
        return len(last) == SIZES_FOR_A_TREND and len({*last, own or last[0]}) == 1

    @property
    def trend(self) -> str:
        """The commutant's dimension at each size that was counted, in words."""
        dimensions = ", ".join(str(count.commutant_dimension) for count in self.counts)
        sizes = ", ".join(str(count.sites) for count in self.counts)
        return f"The commutant has dimension {dimensions} at {sizes} sites"

    @property
    def extent(self) -> Extent:
        """How far the operators reach. One fixed matrix gets at most ``degeneracies``."""
        if (count := self.count) is not None:
            if count.complete is None:
                return "unchecked"
            return "part" if count.remainder else "all" if count.blocks else "degeneracies"
        checks = [not other.remainder for other in self.other_sizes if other.complete is not None]
        if checks and all(checks):
            return "other-size"
        # A smaller size can have more than this one, unless the excess holds or grows with size.
        sizes = [other.commutant_dimension or 0 for other in self.other_sizes]
        return "part" if checks and len(sizes) > 1 and sizes == sorted(sizes) else "unchecked"

    @property
    def reach(self) -> str:
        """The extent in a sentence."""
        return extent_in_words(self.extent, self.checked_sites)

    def to_json(self) -> dict[str, Any]:
        """Return what ``xsff symmetries --json`` prints."""
        keys = ("name", "charges", "algebra", "group", "operators", "antiunitary", "extent")
        keys_of_count = ("commutant_dimension", "complete")
        content = {key: getattr(self, key) for key in (*keys, *keys_of_count, "checked_sites")}
        for key in ("charges", "operators", "nonproduct"):
            content[key] = [operator.to_json() for operator in getattr(self, key)]
        for key in ("fusion", "reversal", "approximate"):
            content[key] = (value := getattr(self, key)) and value.to_json()
        content["other_sizes"] = [
            {key: getattr(count, key) for key in ("sites", *keys_of_count)}
            for count in self.other_sizes
        ]
        content |= {"unexplained": self.count and self.count.unexplained, "notes": self.notes}
        content |= {"remainder": self.remainder, "idle_sites": self.idle_sites}
        return {"format": _FORMAT, **json_ready(content, pairs_or_null)}

    def __repr__(self) -> str:
        return f"<Certificate: {self.name}, extent={self.extent}>"
