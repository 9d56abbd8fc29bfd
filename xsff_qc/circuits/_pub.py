"""Circuits to run, free of physics: the boundary between an experiment and what executes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import Reals

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Shots: TypeAlias = NDArray[np.uint64]
"""Outcomes by (setting, shot). Bit k of an outcome is classical bit k. Shots have no order."""


@dataclass(frozen=True, eq=False)
class Pub:
    """One template with its parameter values. Its result is one array of ``Shots``.

    Attributes:
        key: Unique in the experiment, stable between processes, and safe as a file name.
        circuit: Transpiled for the backend, and measured into one register.
        values: By (setting, parameter), in the order of ``circuit.parameters``.
    """

    key: str
    circuit: QuantumCircuit
    values: Reals
    shots: int
