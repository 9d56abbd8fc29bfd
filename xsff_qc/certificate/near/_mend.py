"""From terms that nearly have a symmetry to the nearest terms that have it exactly."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from xsff_qc._base import InputError, Reals
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate.near._changes import (
    as_rows,
    charge_changes,
    is_large_pauli_sum,
    lay_out,
    operation_change,
)
from xsff_qc.certificate.near._layout import Layout, too_large, with_images
from xsff_qc.certificate.near._loose_search import EXACT, LooseSearch
from xsff_qc.certificate.near._strings import Strings
from xsff_qc.certificate.near._symmetrise import (
    Generators,
    low_modes,
    misfit,
    refitter,
    symmetrised,
)
from xsff_qc.certificate.near._tensors import Tensors, fits_tensors
from xsff_qc.certificate.near._tidy import STANDS_OUT, with_even_sizes, without_faint_strings
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.search._site_map import SiteMap
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.models import Model

_ROUNDS = 6
_FITS = 3
_LOOSEST_SEARCH = 0.015
_RESOLVED = 1e-4
"""The Gram matrix gives larger singular values well, though it holds only their squares."""


def known_operators(model: Model, terms: SplitTerms, limit: float) -> Generators:
    """Return those of N's charges and generators that keep the terms to within a limit."""
    charges = (*model.charges, *(fixed.charge for fixed in model.space.fixed_charges))
    matrices = [[np.diag(site) + 0j for site in charge.values] for charge in charges]
    rows = as_rows(matrices, sum(q * q - 1 for q in terms.dimensions))
    layout, operations = lay_out(terms) if len(rows) else None, []
    rows = rows[rows.any(axis=1) & (charge_changes(layout, rows) <= limit)] if layout else rows[:0]
    for generator in model.generators if fits_tensors(terms) else ():
        with suppress(InputError):  # it mixes a site's fermion parities
            operation = ProductOperation.from_generator(model.space, generator).site_map()
            if operation_change(terms, operation) <= limit:
                operations.append(operation)
    return Generators(rows / abs(rows).max(axis=1, keepdims=True), operations)


def made_symmetric(
    terms: SplitTerms, operators: Generators, known: Generators, clock: Clock
) -> tuple[SplitTerms, Generators] | None:
    """Return the nearest terms that operators like these keep, and those; None if none is close."""
    operations = [*operators.operations, *known.operations]
    terms = with_images(terms, [operation.permutation for operation in operations])
    layout: Layout
    if is_large_pauli_sum(terms) and not operations:
        layout = Strings(terms, abs(np.vstack([operators.charges, known.charges])).sum(axis=0) > 0)
    elif fits_tensors(terms):
        layout = Tensors(terms)
    else:
        raise too_large()
    found = symmetrised(layout, operators, known, clock)
    return found and (layout.as_terms(found[0]), found[1])


class Mender:
    """Makes exact, one kind after another, the symmetries that hold to within a limit.

    Args:
        clear: Take only those whose breaking stands out from that of the next.

    Attributes:
        terms: As far as they are mended.
        doubtful: Whether something nearly held and was passed over, or a search gave up. A smaller
            limit may then find more.
    """

    def __init__(
        self, model: Model, terms: SplitTerms, limit: float, clock: Clock, *, clear: bool
    ) -> None:
        self._model, self._given, self._limit = model, terms, limit
        self._clock, self._clear = clock, clear
        self._known: Generators | None = None
        self._none = np.zeros((0, sum(q * q - 1 for q in terms.dimensions)))
        self.terms, self.doubtful = terms, False

    def tidy(self) -> None:
        """Mend what the entries show as they are written."""
        if self._model.space.is_product:  # else a changed entry could lead out of the kept states
            self.terms = with_even_sizes(self.terms, self._limit)
            if is_large_pauli_sum(self.terms):
                self.terms = without_faint_strings(self.terms, self._limit, clear=self._clear)

    def keep_known(self) -> None:
        """Make N exact."""
        self._impose(Generators(self._none))

    def _impose(self, operators: Generators) -> Generators | None:
        """Make exact some operators like these, beside N, and return them if that can be done."""
        if self._known is None:
            self._known = known_operators(self._model, self._given, self._limit)
        if not (operators or self._known):
            return None
        try:
            mended = made_symmetric(self.terms, operators, self._known, self._clock)
        except CutShortError:
            self._clock.check()
            mended = None
        if mended is None:
            self.doubtful = True
            return None
        self.terms, fitted = mended
        return fitted

    def mend_charges(self, layout: Layout) -> Reals:
        """Make exact the most charges that can be, and return them."""
        for charges, broken in self._charge_options(layout):
            if not broken:
                return charges
            if fitted := self._impose(Generators(charges)):
                return fitted.charges
        return self._none

    def _charge_options(self, layout: Layout) -> Iterator[tuple[Reals, bool]]:
        """Yield sets of charges within the limit, the largest first, and whether any is broken."""
        # A singular value sums over the parts, for a charge whose squares add up to 1.
        degree = np.bincount([site for part in self.terms.parts for site in part.sites]).max()
        highest = min(3 * self._limit * degree**0.5, 0.5)
        values, charges = nearly_conserved(layout, max(STANDS_OUT * highest, 10 * _RESOLVED))
        following = np.append(values[1:], np.inf)
        apart = following >= np.maximum((STANDS_OUT if self._clear else 2) * values, EXACT)
        for count in np.flatnonzero((values <= highest) & apart)[::-1] + 1:
            own = charges[:count].copy()
            if values[count - 1] < EXACT / 10:
                yield own, False
            elif charge_changes(layout, own).max() <= 1.5 * self._limit:
                if isinstance(layout, Strings):  # noise in a charge would spread long strings
                    weights = np.linalg.norm(own, axis=0)
                    noise = values[count - 1] / min(following[count - 1], 1)
                    own[:, weights < weights.max() * min(noise**0.5, 0.1)] = 0
                yield own, True

    def mend_operations(self, charges: Reals) -> None:
        """Make exact the product operations that nearly hold, beside these exact charges."""
        for _ in range(_ROUNDS):
            search = LooseSearch(self.terms, min(self._limit, _LOOSEST_SEARCH), self._clock)
            self.doubtful |= not search.finished
            exact, near = self._fitted(search.near)
            if not near:
                return
            others = [*search.exact, *exact]
            # If together they are no group's generators, the nearest may still be one.
            options = [near, near[:1]][: 1 + (len(near) > 1)]
            if not any(self._impose(Generators(charges, [*own, *others])) for own in options):
                return
            if layout := lay_out(self.terms):
                charges = self.mend_charges(layout)
        self.doubtful = True

    def _fitted(self, operations: list[SiteMap]) -> tuple[list[SiteMap], list[SiteMap]]:
        """Fit each one. Return those that prove exact, and those within the limit, best first."""
        if not operations:
            return [], []
        terms = with_images(self.terms, [operation.permutation for operation in operations])
        if not fits_tensors(terms):
            raise too_large()
        layout = Tensors(terms)
        refit, sized = refitter(layout, layout.vector, layout.gram(layout.vector)), []
        for operation in operations:
            self._clock.check()
            for _ in range(_FITS):
                operation = refit(operation)
            size = misfit(layout, layout.vector, Generators(self._none, [operation]))
            sized.append((size, operation))
        sized.sort(key=lambda pair: pair[0])
        self.doubtful |= sized[-1][0] > self._limit
        exact = [operation for size, operation in sized if size < EXACT]
        return exact, [operation for size, operation in sized if EXACT <= size <= self._limit]


def nearly_conserved(layout: Layout, highest: float) -> tuple[Reals, Reals]:
    """Return the singular values of Q → i[Q, h] up to some size, in order, and their charges."""
    values, charges = low_modes(layout, layout.gram(layout.vector), highest)
    if count := np.count_nonzero(values < _RESOLVED):
        entries = layout.commutators(layout.vector, charges[:count])[0]
        if (total := float(np.linalg.norm(entries))) < EXACT / 10:
            values[:count] = total
        else:
            square = np.linalg.qr(np.vstack([entries.T, np.zeros((count, count))]), mode="r")
            _, finer, mixing = np.linalg.svd(square)
            values[:count], charges[:count] = finer[::-1], mixing[::-1] @ charges[:count]
    return values, charges
