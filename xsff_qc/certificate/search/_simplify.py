"""Choosing, of all the generators that would do, those that are easiest to read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, DUST, Complexes, Reals
from xsff_qc.certificate.group._stabiliser_chain import generated
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, overlaps
from xsff_qc.certificate.operators._closed_forms import snapped
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._site_charge import ConservedCharge
from xsff_qc.certificate.search._site_map import SiteMap, leading, on_site, stacked, unstacked
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.certificate.terms._site_basis import dagger, echelon
from xsff_qc.models import Model, Space

_ALL_ELEMENTS = 256
"""Up to this order, every on-site element is considered."""
_FEW_GENERATORS = 6


class Simplifier:
    """Uses the sites' phases, the torus and the on-site group to make operations plain."""

    def __init__(self, connected: ConnectedGroup) -> None:
        self._connected, dimensions = connected, connected.dimensions
        size = connected.frames.shape[-1]
        self._real = np.arange(size) < np.array(dimensions)[:, None]
        sites = np.repeat(np.eye(len(dimensions)), dimensions, axis=1)
        self._free, self._pivots = echelon(np.vstack([sites, connected.torus]))

    def rephased(self, operation: SiteMap) -> SiteMap:
        """Return the same operation modulo the torus, with as many rows as can be starting real."""
        frames = self._connected.frames
        angles = np.angle(leading(dagger(frames) @ operation.basis_images(frames)))[self._real]
        phases = np.zeros(self._real.shape)
        phases[self._real] = angles[self._pivots] @ self._free
        turn = on_site(frames * np.exp(-1j * phases)[:, None, :] @ dagger(frames))
        return (turn @ operation).cleaned()

    def _reduced(self, operation: SiteMap, others: Sequence[SiteMap]) -> SiteMap:
        """Multiply by others for as long as that makes it plainer."""
        best = self.rephased(operation)
        while True:
            options = map(self.rephased, [best, *(other @ best for other in others)])
            better = min(options, key=SiteMap.intricacy)
            if better.intricacy() >= best.intricacy():
                return best
            best = better

    def candidates(self, found: Sequence[SiteMap]) -> list[SiteMap]:
        """Return plain elements that generate the same group: on-site, moving, anti-unitary."""
        chain = generated(self._connected, found)
        if chain.on_site_order <= _ALL_ELEMENTS:
            local = [self.rephased(element) for element in chain.on_site_elements()[1:]]
        else:
            local = [g for g in chain.unitary_generators() if not g.moves_sites]
            for index in range(len(local)):
                local[index] = self._reduced(local[index], local[:index] + local[index + 1 :])
        rest = [self._reduced(g, local) for g in found if g.antiunitary or g.moves_sites]
        antiunitary = [g for g in rest if g.antiunitary]
        # If the search was cut short, an anti-unitary operation may imply unitary ones it missed.
        implied = [g for g in chain.unitary_generators() if g.moves_sites]
        moving = sorted((g for g in rest if not g.antiunitary), key=SiteMap.intricacy)
        local.sort(key=SiteMap.intricacy)
        return [*local, *moving, *map(self.rephased, implied), *antiunitary]


def independent_generators(
    connected: ConnectedGroup, known: Sequence[SiteMap], options: Sequence[SiteMap]
) -> list[SiteMap]:
    """Return the first options that are needed beside the known, to generate all that they do."""
    chain = generated(connected, known)
    chosen = [option for option in options if chain.add([option])]
    for option in chosen[:-1] if len(chosen) <= _FEW_GENERATORS else ():
        others = [other for other in chosen if other is not option]
        if option in generated(connected, [*known, *others]):
            chosen = others
    return chosen


def _natural_phase(matrix: Complexes) -> Complexes:
    matrix = matrix * np.exp(-1j * np.angle(leading(matrix[0])))
    square_is_minus_one = abs(matrix @ matrix + np.eye(len(matrix))).max() < COARSE_ROUNDING / 10
    return np.asarray(-1j * matrix if square_is_minus_one else matrix)


def as_product(space: Space, terms: SplitTerms, operation: SiteMap) -> ProductOperation:
    """Return a map as an operator, with exact entries where those keep the terms as well."""
    own, permutation = operation.factored(terms.parities)
    plain = tuple(map(_natural_phase, own))

    def checked(matrices: tuple[Complexes, ...]) -> ProductOperation:
        product = ProductOperation(matrices, permutation, operation.antiunitary, space=space)
        return replace(product, residual=product.site_map().residual(terms))

    if (exact := checked(tuple(map(snapped, plain)))).residual < 10 * DUST:
        return exact
    return exact if exact.residual < 4 * (raw := checked(plain)).residual + 10 * DUST else raw


def _entries(charges: Complexes, dimensions: Sequence[int]) -> Reals:
    """Return each site's diagonal, less its last entry, and then its upper triangle."""
    columns = []
    for matrices in unstacked(charges, dimensions):
        diagonal = matrices.diagonal(axis1=1, axis2=2).real
        upper = matrices[:, *np.triu_indices(matrices.shape[-1], 1)]
        columns += [(diagonal - diagonal[:, -1:]) / 2, upper.real, -upper.imag]
    return np.hstack(columns)


def _without(charges: Complexes, charge: Complexes, group: ConnectedGroup) -> Complexes | None:
    """Return an orthonormal basis of the rest, or None if the charge has no part in them."""
    shares = overlaps(charges, charge, group.dimensions).real
    if np.linalg.norm(shares) < group.tolerance.derived:
        return None
    return np.tensordot(np.linalg.svd(shares[None])[2][1:], charges, 1)


def plain_charges(
    model: Model, connected: ConnectedGroup
) -> tuple[list[ConservedCharge], list[str]]:
    """Return a plain basis that starts with N's charges, and the names of any that are not kept."""
    dimensions, rest = connected.dimensions, connected.charges
    found, broken = [], []
    for constant in connected.constant:
        rest = rest if (fewer := _without(rest, constant, connected)) is None else fewer
    for charge in model.charges:
        matrices = tuple(np.diag(np.array(site) - np.mean(site)) + 0j for site in charge.values)
        stack = stacked(matrices, 0) / (max(abs(m).max() for m in matrices) or 1)
        inside = np.tensordot(overlaps(connected.charges, stack, dimensions), connected.charges, 1)
        if abs(stack - inside).max() > connected.tolerance.derived:
            broken.append(charge.name)
        elif (fewer := _without(rest, stack, connected)) is not None:
            rest = fewer
            found.append(ConservedCharge(matrices, name=charge.name, space=model.space))
    if len(rest):
        entries = _entries(rest, dimensions)
        mixing = np.linalg.inv(entries[:, echelon(entries, connected.tolerance)[1]])
        for stack in np.tensordot(mixing, rest, 1):
            matrices = tuple(unstacked(stack, dimensions))
            exact = tuple(map(snapped, matrices))
            error = max(abs(a - b).max() for a, b in zip(exact, matrices, strict=True))
            matrices = exact if error < connected.tolerance.change / 10 else matrices
            found.append(ConservedCharge(matrices, space=model.space))
    return found, broken
