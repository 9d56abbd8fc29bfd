"""The basis of the charges that is the most local, and the easiest to read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import block_diag

from xsff_qc._base import Complexes, Reals
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, overlaps
from xsff_qc.certificate.operators._closed_forms import snapped
from xsff_qc.certificate.operators._site_charge import ConservedCharge, named_generators
from xsff_qc.certificate.search._site_map import stacked, unstacked
from xsff_qc.certificate.terms._site_basis import coordinates, echelon, null_space
from xsff_qc.models import Model

_NEARBY = 13  # sites; a larger neighbourhood is not local


def plain_charges(
    model: Model, connected: ConnectedGroup
) -> tuple[list[ConservedCharge], list[str]]:
    """Return a plain basis that starts with N's charges, and the names of any that are not kept."""
    dimensions, charges, tolerance = connected.dimensions, connected.charges, connected.tolerance
    rest = np.eye(len(charges))  # the combinations of the charges that are still to be named

    def take(shares: Reals) -> bool:
        """Remove a combination from the rest, and return whether it had a part in it."""
        nonlocal rest
        inside = rest @ shares
        if new := np.linalg.norm(inside) > tolerance.derived * np.linalg.norm(shares):
            rest = null_space(inside[None], 0) @ rest
        return bool(new)

    for constant in connected.constant:
        take(overlaps(charges, constant, dimensions).real)
    found, broken = [], []
    for charge in model.charges:
        matrices = tuple(np.diag(np.array(site) - np.mean(site)) + 0j for site in charge.values)
        stack = stacked(matrices, 0) / (max(abs(m).max() for m in matrices) or 1)
        shares = overlaps(charges, stack, dimensions)
        if abs(stack - np.tensordot(shares, charges, 1)).max() > tolerance.derived:
            broken.append(charge.name)
        elif take(shares.real):
            found.append(ConservedCharge(matrices, name=charge.name, space=model.space))
    entries = _entries(charges, dimensions) if len(rest) else np.zeros((0, 0))
    families = _families(model, connected)
    while len(rest):
        family = next(families, rest)
        pivots = echelon(family @ entries, tolerance)[1]
        for shares in np.linalg.solve(family @ entries[:, pivots], family) if pivots else ():
            if take(shares):
                matrices = tuple(unstacked(np.tensordot(shares, charges, 1), dimensions))
                exact = tuple(map(snapped, matrices))
                error = max(abs(a - b).max() for a, b in zip(exact, matrices, strict=True))
                matrices = exact if error < tolerance.change / 10 else matrices
                found.append(ConservedCharge(matrices, space=model.space))
    return found, broken


def _families(model: Model, connected: ConnectedGroup) -> Iterator[Reals]:
    """Yield the combinations of the charges that have some simple form, the simplest first."""
    space, count = model.space, len(model.space.dimensions)
    by_site = [coordinates(m).real for m in unstacked(connected.charges, space.dimensions)]
    rows, starts = np.hstack(by_site), np.cumsum([0, *(site.shape[1] for site in by_site)])
    orthonormal, back = np.linalg.qr(rows.T)
    back, bound = np.linalg.inv(back).T, connected.tolerance.derived

    def within(forms: np.ndarray) -> Reals:
        """Return the charges in the span of some orthonormal rows."""
        inside = forms @ orthonormal
        return np.asarray(null_space(forms.T - orthonormal @ inside.T, bound) @ inside @ back)

    around = defaultdict[int, set[int]](set)
    for term in model.terms:
        for product in term.products:
            for site in (touched := product.sites):
                around[site] |= touched
    balls = {frozenset(ball) for ball in around.values() if len(ball) <= min(_NEARBY, count - 2)}
    for sites in (*({site} for site in range(count)), *sorted(balls, key=sorted)):
        columns = np.concatenate([np.arange(starts[j], starts[j + 1]) for j in sorted(sites)])
        if len(columns) and np.linalg.norm(orthonormal[columns], 2) > 1 - bound:
            yield within((columns[:, None] == np.arange(starts[-1])) * 1.0)
    if len(set(zip(space.dimensions, space.site_statistics, strict=True))) > 1:
        return
    place = np.arange(count)
    for weights in (place**0, (-1.0) ** place, place, place**2):
        yield within(np.kron(weights / (np.linalg.norm(weights) or 1), np.eye(starts[1])))
    for matrix in named_generators(space.dimensions[0], space.site_statistics[0]).values():
        if (size := np.linalg.norm(form := coordinates(matrix).real)) > 0:
            yield within(block_diag(*[form / size] * count))


def _entries(charges: Complexes, dimensions: Sequence[int]) -> Reals:
    """Return each site's diagonal, less its last entry, and then its upper triangle."""
    columns = []
    for matrices in unstacked(charges, dimensions):
        diagonal = matrices.diagonal(axis1=1, axis2=2).real
        upper = matrices[:, *np.triu_indices(matrices.shape[-1], 1)]
        columns += [(diagonal - diagonal[:, -1:]) / 2, upper.real, -upper.imag]
    return np.hstack(columns)
