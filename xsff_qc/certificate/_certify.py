"""The certificate: the operators that keep every term, and whether they are all that do."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xsff_qc._base import InputError, json_ready
from xsff_qc.analysis import Block
from xsff_qc.certificate._completeness import Actions, unexplained_blocks, unexplained_levels
from xsff_qc.certificate._find import find_product_symmetry
from xsff_qc.certificate._products import (
    ConservedCharge,
    ProductGroup,
    ProductOperation,
    ProductSymmetry,
)
from xsff_qc.exact import (
    LARGEST_SECTOR,
    MOST_STATES,
    eigenspaces_of_sum,
    find_blocks,
    gate_by_gate,
    has_one_term,
    within_reach,
)
from xsff_qc.models import Model, Space, resized, space_dimension
from xsff_qc.symmetry import Subgroup, Symmetry, check_model, merge_terms, resolve_symmetry

_FORMAT = "xsff-certificate/1"

# The work allowed at another size, as the one sector that would take as long.
_STAND_IN_SECTOR = 320  # for a model out of reach, where it should add little to the run
_GROWTH_SECTOR = 800
_SIZES_FOR_A_TREND = 3
_MOST_SITES = 24


@dataclass(frozen=True, eq=False)
class Count:
    """The commutant at one size, set against the operators there.

    Attributes:
        blocks: None are listed for a model of one independent term, which is judged by its levels.
        dimensions: d_α of each block.
        unexplained: The dimension of each block, or level, that the operators do not explain.
            None if that was not checked.
    """

    sites: int
    subgroup: Subgroup
    blocks: tuple[Block, ...] = ()
    dimensions: tuple[int, ...] = ()
    unexplained: tuple[int, ...] | None = None

    @property
    def commutant_dimension(self) -> int | None:
        """Σ d_α²."""
        return sum(d * d for d in self.dimensions) or None

    @property
    def complete(self) -> bool | None:
        """Whether the operators explain everything."""
        return None if self.unexplained is None else not self.unexplained


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """The symmetry of a model's terms, as explicit operators that were checked against each.

    Attributes:
        notes: What was skipped, and what other sizes show.
    """

    products: ProductSymmetry
    space: Space
    count: Count | None = None
    other_sizes: tuple[Count, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The unitary group of the operators, such as ``SO(3) × S5``."""
        return self.products.name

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
    def steady(self) -> bool:
        """Whether the commutant keeps its dimension over the largest sizes, as a finite group's."""
        last = [count.commutant_dimension for count in self.counts[-_SIZES_FOR_A_TREND:]]
        own = self.commutant_dimension
        return len(last) == _SIZES_FOR_A_TREND and len({*last, own or last[0]}) == 1

    @property
    def trend(self) -> str:
        """The commutant's dimension at each size that was counted, in words."""
        dimensions = ", ".join(str(count.commutant_dimension) for count in self.counts)
        sizes = ", ".join(str(count.sites) for count in self.counts)
        return f"The commutant has dimension {dimensions} at {sizes} sites"

    @property
    def holds_elsewhere(self) -> bool:
        """Whether it is complete at each other size that stands in for one out of reach."""
        checks = [count.complete for count in self.other_sizes if count.complete is not None]
        return self.count is None and bool(checks) and all(checks)

    def to_json(self) -> dict[str, Any]:
        """Return what ``xsff symmetries --json`` prints."""
        keys = ("name", "charges", "algebra", "group", "operators", "antiunitary")
        keys_of_count = ("commutant_dimension", "complete")
        content = {key: getattr(self, key) for key in (*keys, *keys_of_count, "checked_sites")}
        content["other_sizes"] = [
            {key: getattr(count, key) for key in ("sites", *keys_of_count)}
            for count in self.other_sizes
        ]
        content |= {"unexplained": self.count and self.count.unexplained, "notes": self.notes}
        return {"format": _FORMAT, **json_ready(content, _pairs)}

    def __repr__(self) -> str:
        return f"<Certificate: {self.name}, complete={self.complete}>"


def _pairs(matrix: np.ndarray) -> Any:
    """Write each entry as [re, im], to all its digits."""
    return np.stack([matrix.real, matrix.imag], axis=-1).tolist()


def certify(
    model: Model, *, symmetry: Symmetry | None = None, as_gates: bool = False, **limits: float
) -> Certificate:
    """Find the product symmetry, and check it against the blocks where those are in reach.

    Args:
        symmetry: The model's N, if that has been worked out and checked.
        as_gates: Keep every term by itself, as the gates of a circuit must be.
        limits: Those of the search for operators.
    """
    kept = gate_by_gate(merge_terms(model)) if as_gates else model
    found = find_product_symmetry(kept, **limits)
    symmetry = symmetry or _reachable_symmetry(model, LARGEST_SECTOR)
    count = None
    if symmetry and within_reach(symmetry):
        count = _count(kept, symmetry, found)
    others: list[Count] = []
    if found.finished and not has_one_term(kept) and not (count and count.complete):
        sizes = _other_sizes(model, as_gates, _GROWTH_SECTOR if count else _STAND_IN_SECTOR)
        others = _growth(sizes, count) if count else _stand_ins(sizes, found, limits)
    certificate = Certificate(
        found, model.space, count, tuple(sorted(others, key=lambda c: c.sites))
    )
    return replace(certificate, notes=(*found.notes, *_notes(certificate, symmetry)))


def _reachable_symmetry(model: Model, largest: int) -> Symmetry | None:
    """Return N if the model's states are few enough to list, and refuse an N that is wrong."""
    try:
        if space_dimension(model.space) > MOST_STATES:
            return None
    except InputError:
        return None
    symmetry = resolve_symmetry(model)
    if not within_reach(symmetry, largest):
        return None
    check_model(model)
    return symmetry


def _count(model: Model, symmetry: Symmetry, found: ProductSymmetry | None) -> Count | None:
    count = Count(len(model.space.dimensions), symmetry.subgroup)
    # A search that was cut short is never called complete.
    actions = Actions(model.space, found) if found and found.finished else None
    if has_one_term(model):
        if actions is None:
            return None
        sizes = unexplained_levels(eigenspaces_of_sum(model, symmetry), actions)
        return replace(count, unexplained=tuple(sizes))
    commutant = find_blocks(model, symmetry)
    if commutant is None:
        return None
    count = replace(count, blocks=commutant.blocks, dimensions=commutant.dimensions)
    left = unexplained_blocks(commutant, actions) if actions else None
    if left is None:
        return count
    return replace(count, unexplained=tuple(commutant.dimensions[index] for index in left))


def _other_sizes(model: Model, as_gates: bool, largest: int) -> list[tuple[Model, Symmetry]]:
    """Return the model at each other size that is in reach, the smallest first."""
    sizes, misses = [], 0
    for sites in range(2, _MOST_SITES + 1):
        other = None if sites == len(model.space.dimensions) else resized(model, sites)
        with suppress(InputError):  # N need not be a symmetry at every size
            if other and (symmetry := _reachable_symmetry(other, largest)):
                sizes.append((gate_by_gate(merge_terms(other)) if as_gates else other, symmetry))
            elif other and (misses := misses + 1) > 1:
                break
    return [(other, symmetry) for other, symmetry in sizes if not has_one_term(other)]


def _growth(sizes: list[tuple[Model, Symmetry]], count: Count) -> list[Count]:
    """Count the next sizes, and make up a trend with the last ones before."""
    later = [size for size in sizes if len(size[0].space.dimensions) > count.sites]
    earlier = sizes[: len(sizes) - len(later)][::-1]
    wanted = [*later, *earlier][: _SIZES_FOR_A_TREND - 1]
    return list(filter(None, (_count(*size, None) for size in wanted)))


def _stand_ins(
    sizes: list[tuple[Model, Symmetry]], found: ProductSymmetry, limits: dict[str, float]
) -> list[Count]:
    """Check the largest size whose operators are this one's, and its trend if they fall short."""

    def checked(index: int) -> Count | None:
        there = find_product_symmetry(sizes[index][0], **limits)
        alike = (there.algebra, there.group) == (found.algebra, found.group)
        # The global form of a Lie group may alternate with the size.
        return (
            _count(*sizes[index], there)
            if alike and (found.charges or there.name == found.name)
            else None
        )

    for index in range(len(sizes))[: -_SIZES_FOR_A_TREND - 1 : -1]:
        if (count := checked(index)) is None:
            continue
        if not count.complete:
            return [count, *_growth(sizes[:index] + sizes[index + 1 :], count)]
        # Even and odd sizes can differ, as the Hubbard chain's do. A mere excess of the smaller
        # one, which has gone at the larger, says nothing.
        before = checked(index - 1) if index else None
        if before and (before.commutant_dimension or 0) <= (count.commutant_dimension or 0):
            return [before, count]
        return [count]
    return []


def _notes(certificate: Certificate, symmetry: Symmetry | None) -> Iterator[str]:
    if certificate.count is None and not (symmetry and within_reach(symmetry)):
        yield (
            f"The blocks were skipped at this size. They are found for up to {MOST_STATES:,} "
            f"states, and up to the work of one sector of {LARGEST_SECTOR:,}."
        )
    elif certificate.complete is None and certificate.products.finished:
        yield (
            "Completeness could not be checked: some symmetry is broken by about the precision of "
            "the numbers. Give the entries exactly."
        )
    for there in (count for count in certificate.other_sizes if count.complete is not None):
        outcome = "generate" if there.complete else "fall short of"
        yield f"At {there.sites} sites, the same operators {outcome} the commutant."
    if len(certificate.counts) > 1:
        yield f"{certificate.trend}."
