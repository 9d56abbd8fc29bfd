"""The choices of a randomized measurement."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Measurement:
    """How many random settings and shots to take, and how to estimate and correct C_nm.

    Attributes:
        settings: Random settings of each realisation, shared among the times and pairs (n, m).
            None takes as many as a verdict should need.
        shots: Shots of each setting.
        estimator: For n ≠ m. ``auto`` uses no ancilla where N allows it, ``ancilla`` always uses
            one, and ``ancilla-free`` refuses an N that needs one.
        twirl: How many neighbouring qubits share one random unitary. None twirls each site.
        allocation: Share the settings among the pairs by their ``variance``, or ``uniform``-ly.
        readout_correction: On a noisy backend, measure the readout errors and undo them.
        decay_correction: On a noisy backend, undo the decay and the noise floor that echoes
            measure. Without it, the whole correction counts as an error.
        dynamical_decoupling: On a device, fill idle time with a decoupling sequence.
        gate_twirling: On a device, Pauli-twirl the two-qubit gates. None does so wherever the
            device allows it.
        copies: How many copies of the experiment share the settings, side by side on the chip.
            None takes as many as pay, but one for an export and for the stage-by-stage calls.
    """

    settings: int | None = None
    shots: int = 64
    estimator: Literal["auto", "ancilla", "ancilla-free"] = "auto"
    twirl: int | None = None
    allocation: Literal["variance", "uniform"] = "variance"
    readout_correction: bool = True
    decay_correction: bool = True
    dynamical_decoupling: bool = False
    gate_twirling: bool | None = None
    copies: int | None = None
