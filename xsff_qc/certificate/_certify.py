"""Making a certificate: the operators, set against the blocks at this size and at others."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from xsff_qc._base import Finding, InputError
from xsff_qc.certificate._certificate import SIZES_FOR_A_TREND, Certificate, Count
from xsff_qc.certificate._completeness import Actions, unexplained_blocks, unexplained_levels
from xsff_qc.certificate.operators._products import (
    ProductSymmetry,
)
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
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
from xsff_qc.symmetry import Symmetry, check_model, merge_terms, resolve_symmetry

# The work allowed at another size, as the one sector that would take as long.
_STAND_IN_SECTOR = 320  # for a model out of reach, where it should add little to the run
_GROWTH_SECTOR = 800
_MOST_SITES = 24


def certify(
    model: Model, *, symmetry: Symmetry | None = None, as_gates: bool = False, **limits: float
) -> Certificate:
    """Find the product symmetry, and check it against the blocks where those are in reach.

    Args:
        symmetry: The model's N, if that has been worked out and checked.
        as_gates: Keep every term by itself, as the gates of a circuit must be.
        limits: Those of the search for operators.
    """
    kept = model
    if as_gates:  # joining the terms that keep N only in sum takes the list of states
        kept = gate_by_gate(merge_terms(model) if symmetry or _is_listed(model.space) else model)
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
    adjusted = (Finding("input-adjusted", note) for note in model.notes)
    return replace(certificate, findings=(*adjusted, *_findings(certificate, symmetry)))


def _is_listed(space: Space) -> bool:
    try:
        return space_dimension(space) <= MOST_STATES
    except InputError:
        return False


def _reachable_symmetry(model: Model, largest: int) -> Symmetry | None:
    """Return N if the blocks are in reach. A model that can be listed is checked in any case."""
    if not _is_listed(model.space):
        return None
    symmetry = resolve_symmetry(model)
    check_model(model)
    return symmetry if within_reach(symmetry, largest) else None


def _count(model: Model, symmetry: Symmetry, found: ProductSymmetry | None) -> Count | None:
    count = Count(len(model.space.dimensions), symmetry.subgroup)
    # A search that was cut short is never called complete.
    actions = Actions(found.generators) if found and found.finished else None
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
    wanted = [*later, *earlier][: SIZES_FOR_A_TREND - 1]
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

    largest_first = list(reversed(range(len(sizes))))
    for index in largest_first[:SIZES_FOR_A_TREND]:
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


def _findings(certificate: Certificate, symmetry: Symmetry | None) -> Iterator[Finding]:
    if not (symmetry or certificate.space.is_product or _is_listed(certificate.space)):
        yield Finding(
            "space-unchecked",
            "The kept states are too many to list, so the terms are taken to keep that space. A "
            "smaller copy of the model checks it.",
        )
    if certificate.count is None and not (symmetry and within_reach(symmetry)):
        yield Finding(
            "blocks-skipped",
            f"The blocks were skipped at this size. They are found for up to {MOST_STATES:,} "
            f"states, and up to the work of one sector of {LARGEST_SECTOR:,}.",
        )
    elif certificate.complete is None and certificate.products.finished:
        yield Finding(
            "blurred",
            "Completeness could not be checked: some symmetry is broken by about the precision of "
            "the numbers. Give the entries exactly.",
        )
    for there in (count for count in certificate.other_sizes if count.complete is not None):
        outcome = "generate" if there.complete else "fall short of"
        yield Finding(
            "other-size", f"At {there.sites} sites, the same operators {outcome} the commutant."
        )
    if len(certificate.counts) > 1:
        yield Finding("trend", f"{certificate.trend}.")
