"""The depth and the budget of random circuits, where the protocol leaves them open."""

import math
from dataclasses import replace

import numpy as np

from xsff_qc._base import InputError, Ints, counted, duration
from xsff_qc.analysis import in_window
from xsff_qc.exact import DEPTHS
from xsff_qc.measurement import (
    LOWEST_FIDELITY,
    MAX_EXECUTIONS,
    MAX_SETTINGS,
    figure_share,
    steps_and_window,
)
from xsff_qc.models import Evolution
from xsff_qc.planning._random_forecast import INTERVAL_SIGMAS, GramForecast, GramForecaster
from xsff_qc.protocol import Protocol
from xsff_qc.simulators import fused_random_seconds

_WINDOW_DEPTHS = 4  # of a window that is given without times
_NOTABLE = 0.1  # of the step between two integers


def choose_random(forecaster: GramForecaster) -> Protocol:
    """Return the protocol with its depths, its window and its number of settings."""
    protocol = forecaster.protocol
    evolution, measurement = protocol.evolution, protocol.measurement
    if (deepest := max(evolution.times or evolution.window or (0,))) > DEPTHS[-1]:
        raise InputError(
            f"evolution.times counts the layers of random circuits, and {deepest:,.0f} are too "
            f"many to measure; the limit is {DEPTHS[-1]:,}. A few are enough: set it and "
            'evolution.window to "auto".'
        )
    if measurement.settings is None:
        require_reach(forecaster, forecaster.ideal(measurement.shots).needed(), measurement.shots)
    if evolution.times is None and evolution.window is None:
        best = best_depth(forecaster, measurement.shots)
        if measurement.settings is None and math.isinf(best.needed()):
            raise InputError(obstacle(forecaster, best))
        evolution = replace(evolution, window=(float(best.steps[0]),) * 2)
    protocol = replace(protocol, evolution=with_depths(evolution))
    if measurement.settings is not None:
        return protocol
    forecast = forecaster.forecast(window_depths(protocol.evolution), measurement.shots, pilot=True)
    needed = forecast.needed()
    # Depths that were asked for are measured, even if they can give no verdict.
    needed = forecast.unbiased().needed() if math.isinf(needed) else needed
    require_reach(forecaster, needed, measurement.shots)
    return with_settings(forecaster, protocol, needed)


def with_depths(evolution: Evolution) -> Evolution:
    """Complete the times from the window, with a few more for the figure, or the other way."""
    if evolution.times is not None:
        return replace(evolution, window=evolution.window or (evolution.times[-1],) * 2)
    assert evolution.window is not None
    first, last = math.ceil(evolution.window[0]), math.floor(evolution.window[1])
    if first > last:
        raise InputError("evolution.window holds no whole number of layers. Widen it.")
    others = (1, first // 4 or 1, first // 2) if first > 3 else (1, 2, 3)
    depths = np.unique([*others, *np.linspace(first, last, _WINDOW_DEPTHS).round()])
    return replace(evolution, times=tuple(depths.astype(float).tolist()))


def window_depths(evolution: Evolution) -> Ints:
    """Return the depths in the window."""
    steps, window = steps_and_window(evolution)
    return steps[in_window(steps.astype(float), window)]


def window_share(evolution: Evolution) -> float:
    """Return the share of the settings that the window gets."""
    steps, window = steps_and_window(evolution)
    return 1 - figure_share(in_window(steps.astype(float), window), evolution)


def with_settings(forecaster: GramForecaster, protocol: Protocol, needed: float) -> Protocol:
    """Return the protocol with this many settings in its window, over all realisations."""
    each = needed / window_share(protocol.evolution) / protocol.ensemble.realizations
    # Two digits, lest rounding errors in the forecast change a run from one machine to the next.
    unit = 10 ** max(math.floor(math.log10(each)) - 1, 0)
    settings = max(math.ceil(each / unit) * unit, 2 * len(forecaster.estimator.probes))
    return replace(protocol, measurement=replace(protocol.measurement, settings=settings))


def best_depth(forecaster: GramForecaster, shots: int, significance: float = 0) -> GramForecast:
    """Return the forecast at the depth of the cheapest verdict, or else the nearest to one."""
    if forecaster.mean is None:
        raise InputError(
            "The circuits are too large to simulate, so no depth is known to be enough. "
            "Use fewer sites."
        )
    horizon = forecaster.circuit_cost.horizon if forecaster.backend else math.inf
    forecasts: list[GramForecast] = []
    for depth in DEPTHS[max(horizon, 1) >= DEPTHS]:
        forecasts.append(forecaster.forecast(np.array([depth]), shots))
        if np.abs(forecasts[-1].offset).max() < 1e-3:
            break

    def badness(forecast: GramForecast) -> tuple[float, float]:
        price = setting_price(forecaster, int(forecast.steps[0]), shots)
        floor = forecast.bias + INTERVAL_SIGMAS * np.abs(forecast.correction)
        # Where systematic errors cap the chance, a better chance comes before a lower price.
        needed = forecast.needed(significance)
        return needed * price / max(forecast.chance(needed), 1e-9) ** 8, float(floor.max())

    return min(forecasts, key=badness)


def setting_price(forecaster: GramForecaster, depth: int, shots: int) -> float:
    """Return the seconds that one setting costs: of QPU time, or without a backend of Aer's."""
    if forecaster.backend is not None:
        return float(forecaster.circuit_cost.price(depth, np.array([shots]))[0])
    qubits = max(probe.num_qubits for probe in forecaster.estimator.probes)
    return fused_random_seconds(qubits, shots, depth)


def require_reach(forecaster: GramForecaster, settings: float, shots: int) -> None:
    """Refuse a verdict that needs more settings or shots than a run may have."""
    if settings > MAX_SETTINGS or settings * shots > MAX_EXECUTIONS:
        qubits = max(probe.num_qubits for probe in forecaster.estimator.probes)
        seconds = settings * fused_random_seconds(qubits, shots, 1)
        raise InputError(
            f"A verdict from random circuits on {counted(qubits, 'qubit')} needs about "
            f"{settings:.1g} settings and {settings * shots:.1g} shots, which take "
            f"{duration(seconds)} or more on Aer; a run may have {MAX_SETTINGS:.0g} and "
            f"{MAX_EXECUTIONS:.0g}. The need grows about fivefold with each qubit: use fewer "
            "sites, or the exact method."
        )


def obstacle(forecaster: GramForecaster, nearest: GramForecast) -> str:
    """Say why no depth gives a verdict, with what the circuits would cost."""
    mean, backend = forecaster.mean, forecaster.backend
    assert mean is not None and mean.layer is not None
    gaps = np.abs(mean.layer.at(DEPTHS) - mean.gram).max(axis=(1, 2))
    if backend is None or gaps.min() > _NOTABLE:
        return (
            f"These random circuits mix too slowly: after {DEPTHS[-1]:,} layers an entry of the "
            f"Gram matrix is still {gaps[-1]:.2g} from its limit. Leave evolution.angles on "
            '"auto", or use the exact method.'
        )
    cost, depth = forecaster.circuit_cost, int(DEPTHS[np.argmax(gaps <= _NOTABLE)])
    fidelity, shots = cost.lowest_fidelity(depth), forecaster.protocol.measurement.shots
    left = f"{fidelity:.2g}" if fidelity > 1e-3 else "below 0.001"
    why = "too low to correct" if fidelity < LOWEST_FIDELITY else "too uncertain a correction"
    return (
        f"No depth gives a verdict on {backend.name}. The Gram matrix takes about "
        f"{counted(depth, 'layer')} to form, or {cost.two_qubit_gates(depth):,} two-qubit gates. "
        f"The fidelity is then {left}: {why}. Even without noise it would take "
        f"{forecaster.ideal(shots).needed():.1g} settings of {shots} shots. Try fewer sites, a "
        "better device, or a simulation without a backend. To measure it anyway, set "
        f"evolution.times = [{int(nearest.steps[0])}]."
    )
