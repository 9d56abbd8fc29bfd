"""The model at other sizes: the trend of its commutant, or a stand-in for a size out of reach."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from xsff_qc._base import INPUT_ROUNDING, InputError
from xsff_qc.certificate._certificate import SIZES_FOR_A_TREND
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._count import Count, count_commutant
from xsff_qc.certificate._reach import reachable_symmetry
from xsff_qc.certificate._within import nearest_model
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.exact import gate_by_gate, has_one_term
from xsff_qc.models import Model, resized
from xsff_qc.symmetry import Symmetry, merge_terms

# The work allowed at another size, as the one sector that would take as long.
STAND_IN_SECTOR = 320  # for a model out of reach, where it should add little to the run
GROWTH_SECTOR = 800
_MOST_SITES = 24

Sizes = list[tuple[Model, Symmetry]]
"""A model and its N at each of some sizes, the smallest first."""


def sizes_in_reach(model: Model, as_gates: bool, tolerance: float, largest: int) -> Sizes:
    """Return the model at each other size that is in reach."""
    sizes, misses = [], 0
    for sites in range(2, _MOST_SITES + 1):
        other = None if sites == len(model.space.dimensions) else resized(model, sites)
        with suppress(InputError):  # N need not be a symmetry at every size
            other = other and nearest_model(other, tolerance, as_gates=as_gates)
            if other and (symmetry := reachable_symmetry(other, largest, always_check=False)):
                sizes.append((gate_by_gate(merge_terms(other)) if as_gates else other, symmetry))
            elif other and (misses := misses + 1) > 1:
                break
    return [(other, symmetry) for other, symmetry in sizes if not has_one_term(other)]


def growth(sizes: Sizes, count: Count) -> tuple[Count, ...]:
    """Count the next sizes, and make up a trend with the last ones before, smallest first."""
    later = [size for size in sizes if len(size[0].space.dimensions) > count.sites]
    earlier = sizes[: len(sizes) - len(later)][::-1]
    found = (count_commutant(*size, None) for size in [*later, *earlier][: SIZES_FOR_A_TREND - 1])
    return _smallest_first(counting.count for counting in found if counting)


def stand_ins(
    sizes: Sizes,
    found: ProductSymmetry,
    tolerance: float,
    clock: Clock,
    beside: Callable[[Model, ProductSymmetry], Sequence[SymmetryOperator] | None] = lambda *_: (),
) -> tuple[Count, ...]:
    """Check the largest size whose operators are this one's, and its trend if they fall short.

    Args:
        beside: Gives the operators that are no products there; None if they are unlike this size's.
    """
    strict = min(tolerance, INPUT_ROUNDING)  # each size has been made symmetric already

    def checked(index: int) -> Count | None:
        model, symmetry = sizes[index]
        there = find_product_symmetry(model, time_limit=clock.left, tolerance=strict)
        alike = (there.algebra, there.group) == (found.algebra, found.group)
        # The global form of a Lie group may alternate with the size.
        if not (alike and (found.charges or there.name == found.name)):
            return None
        if (more := beside(model, there)) is None:
            return None
        counting = count_commutant(model, symmetry, there)
        return counting.beside(more) if counting else None

    largest_first = list(reversed(range(len(sizes))))
    for index in largest_first[:SIZES_FOR_A_TREND]:
        if (count := checked(index)) is None:
            continue
        if count.complete is None or count.remainder:
            return _smallest_first((count, *growth(sizes[:index] + sizes[index + 1 :], count)))
        # Even and odd sizes can differ, as the Hubbard chain's do. A mere excess of the smaller
        # one, which has gone at the larger, says nothing.
        before = checked(index - 1) if index else None
        if before and (before.commutant_dimension or 0) <= (count.commutant_dimension or 0):
            return before, count
        return (count,)
    return ()


def _smallest_first(counts: Iterable[Count]) -> tuple[Count, ...]:
    return tuple(sorted(counts, key=lambda count: count.sites))
