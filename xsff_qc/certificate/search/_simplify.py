"""Choosing, of all the operations that generate a group, those that are easiest to read."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, DUST, Complexes
from xsff_qc.certificate.group._stabiliser_chain import StabiliserChain, generated
from xsff_qc.certificate.lie._lie_group import ConnectedGroup
from xsff_qc.certificate.operators._closed_forms import snapped
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.search._site_map import SiteMap, leading, on_site
from xsff_qc.certificate.terms._invariants import digit_starts
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.certificate.terms._site_basis import dagger, echelon
from xsff_qc.models import Space

_ALL_ELEMENTS = 256
"""Up to this order, every on-site element is considered."""
_FEW_GENERATORS = 6


class Simplifier:
    """Uses the sites' phases, the torus and the on-site group to make operations plain."""

    def __init__(self, connected: ConnectedGroup) -> None:
        self._connected, dimensions = connected, connected.dimensions
        size = connected.frames.shape[-1]
        self._real = np.arange(size) < np.array(dimensions)[:, None]
        self._lowest = np.repeat(digit_starts(dimensions)[:-1], dimensions)
        self._free, self._pivots = echelon(
            np.asarray(connected.torus - connected.torus[:, self._lowest], float)
        )

    def rephased(self, operation: SiteMap) -> SiteMap:
        """Return the same operation modulo the torus, with as many rows as can be starting real."""
        self._connected.clock.check()
        if operation.only_moves and not self._pivots:
            return operation
        frames = self._connected.frames
        angles = np.angle(leading(dagger(frames) @ operation.basis_images(frames)))[self._real]
        phases = np.zeros(self._real.shape)
        own = angles[self._lowest]
        phases[self._real] = own + (angles - own)[self._pivots] @ self._free
        turn = on_site(frames * np.exp(-1j * phases)[:, None, :] @ dagger(frames))
        return (turn @ operation).cleaned()

    def _reduced(self, operation: SiteMap, others: Sequence[SiteMap]) -> SiteMap:
        """Multiply by others for as long as that makes it plainer."""
        best = self.rephased(operation)
        while not best.only_moves:
            options = map(self.rephased, [best, *(other @ best for other in others)])
            better = min(options, key=SiteMap.intricacy)
            if better.intricacy() >= best.intricacy():
                break
            best = better
        return best

    def _short_strings(self, chain: StabiliserChain) -> list[SiteMap]:
        """Multiply the Pauli strings by one another for as long as that shortens any."""
        strings, count = chain.strings(), chain.qubits
        bits, low = [chain.string(string) or 0 for string in strings], (1 << count) - 1

        def length(row: int) -> tuple[int, int]:
            return (row & low | row >> count).bit_count(), row.bit_count()

        pending = list(range(len(bits)))
        for index in pending:  # grows as it goes
            self._connected.clock.check()
            others = (k for k, row in enumerate(bits) if k != index and row & bits[index])
            best = min(others, key=lambda k: length(bits[k] ^ bits[index]), default=None)
            if best is not None and length(bits[best] ^ bits[index]) < length(bits[index]):
                bits[index] ^= bits[best]
                strings[index] = strings[best] @ strings[index]
                pending.append(index)
        return list(map(self.rephased, strings))

    def candidates(self, found: Sequence[SiteMap]) -> list[SiteMap]:
        """Return plain elements that generate the same group: on-site, moving, anti-unitary."""
        chain = generated(self._connected, found)
        if chain.on_site_order <= _ALL_ELEMENTS:
            local = [self.rephased(element) for element in chain.on_site_elements()[1:]]
        else:
            local = self._short_strings(chain)
            count = len(local)
            fixing = (g for g in chain.unitary_generators() if not g.moves_sites)
            local += [g for g in fixing if chain.string(g) is None]
            for index in range(count, len(local)):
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


def _each(
    function: Callable[[Complexes], Complexes], matrices: Sequence[Complexes]
) -> tuple[Complexes, ...]:
    """Apply a function once to each distinct matrix. Most sites share theirs."""
    keys = [matrix.tobytes() for matrix in matrices]
    images = {key: function(m) for key, m in dict(zip(keys, matrices, strict=True)).items()}
    return tuple(images[key] for key in keys)


def as_product(space: Space, terms: SplitTerms, operation: SiteMap) -> ProductOperation:
    """Return a map as an operator, with exact entries where those keep the terms as well."""
    if operation.antiunitary:  # any one will do, and real terms have the plainest
        units = tuple(np.eye(q, dtype=np.complex128) for q in space.dimensions)
        conjugation = ProductOperation(units, tuple(range(len(units))), True, space=space)
        if (residual := conjugation.site_map().residual(terms)) < terms.tolerance.change:
            return replace(conjugation, residual=residual)
    own, permutation = operation.factored(terms.parities)
    plain = _each(_natural_phase, own)

    def checked(matrices: tuple[Complexes, ...]) -> ProductOperation:
        product = ProductOperation(matrices, permutation, operation.antiunitary, space=space)
        return replace(product, residual=product.site_map().residual(terms))

    if (exact := checked(_each(snapped, plain))).residual < 10 * DUST:
        return exact
    return exact if exact.residual < 4 * (raw := checked(plain)).residual + 10 * DUST else raw
