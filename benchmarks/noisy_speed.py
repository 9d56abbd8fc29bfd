"""Noisy runs on fake_boston with composed channels, against Aer gate by gate.

    python benchmarks/noisy_speed.py [CASE ...]

Everything runs on one thread. Times are CPU times, and include transpiling and composing. The
ensembles are cut short, so these fixed costs weigh more here than in a whole run.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.simulators.test_channels import chances, gate_by_gate
from xsff_qc._base._tasks import Execution, run_tasks
from xsff_qc.devices._backends import get_backend
from xsff_qc.measurement._pubs import build_pubs
from xsff_qc.protocol._load import load_protocol
from xsff_qc.simulators._apart import islands
from xsff_qc.simulators._channels import _POPULATIONS
from xsff_qc.simulators._noisy import _device_noise, noisy_tasks, simulate_pub
from xsff_qc.simulators._pieces import join_pieces
from xsff_qc.workflow._setup import set_up
from xsff_qc.workflow._stages import design_for

SPEEDUP, SIGMAS = 4, 4
GAP = 1e-7  # at each gate, Aer drops the terms of its error that are less likely than 1e-10
SHALLOW = {"evolution.times": [1], "evolution.window": [1, 1], "ensemble.realizations": 1}
RANDOM = {"evolution.kind": "random", "ensemble.realizations": 3, "measurement.settings": 600}
# Each case has a protocol, changes to it, and the least speed-up.
CASES = {
    "xyz-chain": ("xyz-chain", {"ensemble.realizations": 30}, SPEEDUP),
    "s3-chain": ("s3-chain", {"ensemble.realizations": 50}, SPEEDUP),
    "random-xyz": ("xyz-chain", RANDOM | {"model.sites": 4}, 1),
    "random-s3": ("s3-chain", RANDOM, 1),
    "smallest": ("xyz-chain", SHALLOW | {"model.sites": 2, "measurement.settings": 10}, 1),
    "wide": ("xyz-chain", SHALLOW | {"model.sites": 9, "measurement.settings": 4}, 1),
}


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def sample(schedule, *arguments, compose):
    """Return the shots, and the time that the tasks expected to take."""
    tasks = noisy_tasks(schedule, *arguments, compose=compose)
    pieces = run_tasks("", tasks, Execution(workers=1))
    return join_pieces(schedule, pieces), sum(task.seconds for task in tasks)


def submit(pubs, backend):
    rng = np.random.default_rng(0)
    return {pub.key: simulate_pub(pub, backend, rng) for pub in pubs}


def probabilities(pubs, backend):
    """Return those of the channels, those without readout errors, and the worst gap to Aer's."""
    found, control, gap = {}, {}, 0.0
    for pub in pubs:
        (island,) = islands(pub.circuit, backend)
        circuit, qubits = island.circuit, island.qubits
        noise = _device_noise(backend, qubits)
        composed = noise.compose_circuit(circuit)
        found[pub.key] = chances(composed, circuit, pub.values)
        perfect = replace(composed, readout=dict.fromkeys(composed.readout, _POPULATIONS))
        control[pub.key] = chances(perfect, circuit, pub.values)
        exact = gate_by_gate(circuit, pub.values[:1], noise.model)
        gap = max(gap, np.abs(found[pub.key][0] - exact).max())
    return found, control, gap


def deviation(shots, expected):
    """Return how many standard deviations the shots' log-likelihood lies from its mean."""
    excess = variance = 0.0
    for key, chance in expected.items():
        logs = np.log(chance + 1e-9)
        logs -= (chance * logs).sum(axis=1, keepdims=True)
        excess += np.take_along_axis(logs, shots[key].astype(int), axis=1).sum()
        variance += shots[key].shape[1] * (chance * logs**2).sum()
    return excess / np.sqrt(variance)


def draw(label, backend):
    name, changes, _ = CASES[label]
    protocol = load_protocol(
        name, changes | {"run.backend": "fake_boston", "measurement.copies": 1}, method="aer"
    )
    design = design_for(set_up(protocol), backend)
    return design._schedule, design._setup.protocol, design._setup.symmetry, backend


def compare(label, backend):
    """Print one case, and return whether it meets its targets."""
    arguments = draw(label, backend)
    schedule, least = arguments[0], CASES[label][-1]
    (fast, predicted), ours = timed(sample, *arguments, compose=True)
    (slow, _), plain = timed(sample, *arguments, compose=False)
    pubs, building = timed(build_pubs, *arguments)
    sent, sending = timed(submit, pubs, backend)
    found, control, gap = probabilities(pubs, backend)
    scores = [deviation(shots, found) for shots in (slow, fast, sent)]
    print(
        f"{label}: {schedule.num_qubits} qubits, {schedule.settings:,} settings\n"
        f"  gate by gate {plain:.1f} s, composed {ours:.1f} s (tasks' estimate {predicted:.1f} s), "
        f"as by xsff submit {building + sending:.1f} s\n"
        f"  {plain / ours:.1f} times faster (target: {least})\n"
        f"  probabilities of each PUB's first setting differ from Aer's by {gap:.0e} at most\n"
        f"  the shots of the three lie {', '.join(f'{z:+.1f}' for z in scores)} σ from the "
        f"channels' probabilities; control, without readout errors: "
        f"{deviation(slow, control):+.1f} σ"
    )
    return plain / ours >= least and gap < GAP and np.abs(scores).max() < SIGMAS


def main(labels):
    backend = get_backend("fake_boston")
    for compose in True, False:  # loads the device and the libraries
        sample(*draw("smallest", backend), compose=compose)
    met = [compare(label, backend) for label in labels or CASES]
    return 0 if all(met) else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(sys.argv[1:]))
