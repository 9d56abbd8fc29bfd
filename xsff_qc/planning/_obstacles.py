"""Why no run would give a verdict, and what to try."""

from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry


def lost_signal(
    steps: int, circuit_cost: CircuitCost, protocol: Protocol, symmetry: Symmetry
) -> str | None:
    """Say so if noise leaves nothing to correct after the steps that the plateau takes to form."""
    if circuit_cost.backend is None or steps < circuit_cost.horizon:
        return None
    left = circuit_cost.fidelity_in_words(steps)
    last = int(circuit_cost.horizon)
    usable = f"no circuit past step {last:,} is of use" if last > 0 else "even one step is too deep"
    return (
        f"The signal would not survive on {circuit_cost.backend.name}. The plateau takes about "
        f"{steps:,} steps to form, or {circuit_cost.two_qubit_gates(steps):,} two-qubit gates. The "
        f"fidelity is then {left}, and {usable}. {remedy(steps, protocol, symmetry)}"
    )


def capped_significance(wanted: float, reachable: float) -> str:
    """Say that systematic errors forbid the wanted significance."""
    return (
        f"A verdict is within reach, but not at {wanted:g}σ: errors that shots do not "
        f"reduce hold it to about {reachable:.2g}σ. Plan again with that significance."
    )


def remedy(steps: int, protocol: Protocol, symmetry: Symmetry) -> str:
    """Say what would make the circuits shallower."""
    general = "Try fewer sites, a better device, or a simulation without a backend."
    if protocol.model.period is not None:
        return general
    if protocol.evolution.kind == "floquet":
        return f"{general} Another evolution.layers may also dephase in fewer gates."
    if steps <= symmetry.benchmark.max():  # the Heisenberg time of a Floquet circuit
        return general
    return (
        f"{general} Above all, Trotter steps dephase slowly. Floquet circuits of the same terms "
        "keep the same symmetries and need far fewer steps: plan again with "
        "--set evolution.kind=floquet --set evolution.order=2, and with evolution.times and "
        "evolution.window left out."
    )
