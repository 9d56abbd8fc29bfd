"""Recognising counts whose bits were read in the wrong order."""

from collections.abc import Mapping

import numpy as np

from xsff_qc.measurement._tally import Tally

# Reversed bits are wrong at the readout's own rate, and noise alone is wrong half the time. At
# 32 bits of pure noise, as few as a fifth are wrong with a chance of 3 in 10,000.
_MOST_WRONG, _FEWEST_BITS = 0.2, 32


def reversed_bits_warning(tallies: Mapping[str, Tally]) -> str | None:
    """Return a warning if the readout calibration reads back its states from the other end."""
    tally = next((t for t in tallies.values() if t.series.probe.role == "readout"), None)
    if tally is None:
        return None
    prepared = tally.series.choices[tally.rows][tally.owners]
    read = tally.outcomes[:, None] >> np.arange(prepared.shape[1]) & 1
    wrong, telling = read[:, ::-1] != prepared, prepared != prepared[:, ::-1]
    # Where a state and its mirror image differ, inverted bits look reversed too; elsewhere not.
    trials = [(tally.repeats @ places).sum() for places in (telling, ~telling)]
    errors = [(tally.repeats @ (wrong & places)).sum() for places in (telling, ~telling)]
    if trials[0] < _FEWEST_BITS or np.any(np.array(errors) > _MOST_WRONG * np.array(trials)):
        return None
    return (
        "The bits are in reverse order: the readout calibration matches its states only when read "
        "from the other end, so nothing can be concluded. If the counts were imported, move "
        "device/shots out of the run directory and import them again with the other bit order "
        "(c0-first for c0-last). If not, the backend does not follow Qiskit's order."
    )
