"""Which sectors of N an anti-unitary product operation pairs or doubles."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.analysis import Block
from xsff_qc.certificate.group._irreps import find_up_to_phase
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._site_map import as_operation
from xsff_qc.models import Operation, Space
from xsff_qc.symmetry import Symmetry, class_indices, compose, holds_states, make_fingerprinter


def reversal_blocks(space: Space, symmetry: Symmetry, found: ProductSymmetry) -> tuple[Block, ...]:
    """Return the sectors as blocks, with the Wigner types that the anti-unitary operator T gives.

    There are none without such an operator, or if it does not take N to itself up to phases.
    """
    reversal = next((as_operation(space, op) for op in found.operators if op.antiunitary), None)
    if reversal is None:
        return ()
    fingerprinter, subgroup = make_fingerprinter(space), symmetry.subgroup
    filled = np.flatnonzero(holds_states(symmetry.benchmark))
    characters = subgroup.characters[filled][:, class_indices(symmetry.table)]

    def fingerprints(products: Iterable[Sequence[Operation]]) -> Complexes:
        whole = (reduce(partial(compose, space), factors) for factors in products)
        return np.array([fingerprinter.fingerprint(operation) for operation in whole])

    def traces(among: Complexes, wanted: Complexes) -> Complexes | None:
        """The characters of operators that are elements of N, each up to a phase."""
        places = [find_up_to_phase(among, fingerprint) for fingerprint in wanted]
        if None in places:
            return None
        indices, phases = (np.array(part) for part in zip(*places, strict=True))
        return np.asarray(characters[:, indices] * phases)

    elements = symmetry.elements
    moved = traces(  # of T n T⁻¹
        fingerprints((n, reversal) for n in elements),
        fingerprints((reversal, _conjugate(n)) for n in elements),
    )
    squares = traces(  # of (T n)²
        fingerprints((n,) for n in elements),
        fingerprints((reversal, _conjugate(n), _conjugate(reversal), n) for n in elements),
    )
    if moved is None or squares is None:
        return ()
    partners = (characters @ moved.T).real.argmax(axis=1).tolist()
    unit, blocks = np.eye(len(subgroup.sectors), dtype=int), []
    for index, sector in enumerate(filled):
        block = Block(tuple(unit[sector].tolist()), round(symmetry.benchmark[sector]))
        if partners[index] != index:
            blocks.append(replace(block, wigner_type="c", partner=partners[index]))
        else:  # the indicator of Wigner and Schur is 1 or −1
            blocks.append(
                replace(block, wigner_type="a" if squares[index].mean().real > 0 else "b")
            )
    return tuple(blocks)


def _conjugate(operation: Operation) -> Operation:
    return replace(operation, local=tuple(matrix.conj() for matrix in operation.local))
