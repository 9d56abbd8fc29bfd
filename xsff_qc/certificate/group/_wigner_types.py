"""Which sectors of N an anti-unitary product operation pairs or doubles."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.analysis import Block
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.models import Operation, Space
from xsff_qc.symmetry import (
    OperationIndex,
    Symmetry,
    class_indices,
    holds_states,
    make_fingerprinter,
)

_Products = Iterable[Sequence[Operation]]


def time_reversal_blocks(
    space: Space, symmetry: Symmetry, found: ProductSymmetry
) -> tuple[Block, ...]:
    """Return the sectors as blocks, with the Wigner types that the anti-unitary operator T gives.

    There are none without such an operator, or if it does not take N to itself up to phases.
    """
    time_reversal = next((op.unitary_part() for op in found.operators if op.antiunitary), None)
    if time_reversal is None:
        return ()
    fingerprinter, subgroup = make_fingerprinter(space), symmetry.subgroup
    filled = np.flatnonzero(holds_states(symmetry.benchmark))
    characters = subgroup.characters[filled][:, class_indices(symmetry.table)]

    def traces(among: _Products, wanted: _Products) -> Complexes | None:
        """The characters of products that are elements of N, each up to a phase."""
        known, sought = (
            [reduce(lambda u, v: u.compose(space, v), factors) for factors in products]
            for products in (among, wanted)
        )
        places = OperationIndex(fingerprinter, known, up_to_phase=True).locate(sought)
        return characters[:, places[0]] * places[1] if places else None

    elements = symmetry.elements
    moved = traces(  # of T n T⁻¹
        ((n, time_reversal) for n in elements),
        ((time_reversal, n.conjugate()) for n in elements),
    )
    squares = traces(  # of (T n)²
        ((n,) for n in elements),
        ((time_reversal, n.conjugate(), time_reversal.conjugate(), n) for n in elements),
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
