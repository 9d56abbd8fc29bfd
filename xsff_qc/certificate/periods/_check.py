"""Whether an operator keeps the period itself: g U = U g with no phase, or T U = U† T."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply, norm

from xsff_qc._base import Complexes, complex_normal, stream
from xsff_qc.certificate._reach import is_listed
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._site_charge import ConservedCharge
from xsff_qc.certificate.periods._circuit import Circuit, has_small_gates
from xsff_qc.certificate.periods._drive import Drive
from xsff_qc.models import space_dimension, term_matrix

_FRESH_SAMPLE = 100  # no search has seen this point of the parameters
_MOST_RADIANS = 1e4  # of all sparse gates together, since their series takes as many steps


class PeriodCheck:
    """Tests operators on a random state, or else on an amplitude between random product states."""

    def __init__(self, drive: Drive) -> None:
        self._drive, self._rng = drive, stream(0, "period-check")
        self._circuit = Circuit(drive, _FRESH_SAMPLE) if has_small_gates(drive) else None

    @property
    def in_reach(self) -> bool:
        """Whether `mismatch` can be asked."""
        return bool(self._evolve or (self._circuit and self._circuit.sweep is not None))

    def mismatch(self, operator: SymmetryOperator) -> float:
        """Return an estimate of the relative change that an operator makes to the period."""
        if self._evolve is None:
            return self._in_amplitude(operator)
        state, evolved = self._states
        if operator.antiunitary:
            change = self._evolve(operator.apply(evolved)) - operator.apply(state)
        else:
            change = self._evolve(operator.apply(state)) - operator.apply(evolved)
        return float(np.linalg.norm(change) / operator.norm_bound)

    def _random_state(self, size: int) -> Complexes:
        state = complex_normal(self._rng, size)
        return np.asarray(state / np.linalg.norm(state))

    @cached_property
    def _evolve(self) -> Callable[[Complexes], Complexes] | None:
        drive = self._drive
        if not is_listed(drive.space):
            return None
        if self._circuit:
            return self._circuit.apply
        timed = zip(drive.pulses, drive.angles(_FRESH_SAMPLE), strict=True)
        exponents = [-1j * angle * term_matrix(drive.space, p.generator.term) for p, angle in timed]

        def evolve(vectors: Complexes) -> Complexes:
            for exponent in exponents:
                vectors = expm_multiply(exponent, vectors)
            return vectors

        return evolve if sum(norm(each, 1) for each in exponents) <= _MOST_RADIANS else None

    @cached_property
    def _states(self) -> tuple[Complexes, Complexes]:
        assert self._evolve is not None
        state = self._random_state(space_dimension(self._drive.space))[:, None]
        return state, self._evolve(state)

    @cached_property
    def _products(self) -> tuple[list[Complexes], list[Complexes], complex]:
        assert self._circuit is not None
        bra, ket = ([*map(self._random_state, self._drive.space.dimensions)] for _ in range(2))
        return bra, ket, self._circuit.amplitude(bra, ket)

    def _in_amplitude(self, operator: SymmetryOperator) -> float:
        if isinstance(operator, ConservedCharge):
            # A generic element of the charge's group is a product, and keeps what the charge does.
            size = math.sqrt(2) * max(np.linalg.norm(q, 2) for q in operator.matrices)
            turns = tuple(expm(1j * q / size) for q in operator.matrices)
            operator = ProductOperation(turns, tuple(range(len(turns))))
        assert self._circuit is not None
        assert isinstance(operator, ProductOperation)
        bra, ket, amplitude = self._products
        matrices, permutation = operator.unitary_part().factored()
        if operator.antiunitary:  # ⟨T ket|U|T bra⟩ = ⟨bra|U|ket⟩
            bra, ket = ([vector.conj() for vector in state] for state in (ket, bra))
        moved = ([matrices[j] @ state[j] for j in np.argsort(permutation)] for state in (bra, ket))
        return abs(self._circuit.amplitude(*moved) / amplitude - 1)
