"""The random cuts again, on a circuit with so many copies that an outcome has 66 bits."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import xsff_qc as xq
from tests.devices import test_cuts
from tests.devices.test_cuts import Saboteur, break_one_run

COPIES, ROWS, SHOTS = 22, 6, 4


def readout_pub(device):
    """Return some of a real design's readout circuits, and the bits that they prepare."""
    small = {"evolution.times": [1], "evolution.window": [1, 1], "ensemble.realizations": 99}
    sizes = {"measurement": {"settings": 3, "shots": SHOTS, "copies": COPIES}}
    design = xq.design_measurement(xq.make_protocol("first-device", small | sizes), backend=device)
    pub = next(pub for pub in xq.build_circuits(design) if pub.key.startswith("readout"))
    series = design._schedule.series[0]
    prepared = series.choices[: 2 * ROWS * COPIES].reshape(2 * ROWS, -1)
    rows = np.sort(np.unique(prepared, axis=0, return_index=True)[1])[:ROWS]
    numbers = [sum(int(bit) << k for k, bit in enumerate(row)) for row in prepared[rows]]
    words = np.array([[number % 2**64, number >> 64] for number in numbers], np.uint64)
    return [replace(pub, values=pub.values[rows])], {pub.key: words[:, None].repeat(SHOTS, 1)}


@pytest.mark.slow
def test_random_cuts_with_copies_never_send_twice_or_lose_a_shot(tmp_path, monkeypatch):
    pytest.importorskip("qiskit_ibm_runtime")
    from tests.devices import ibm_cloud

    cloud = ibm_cloud.IbmCloud(monkeypatch, "torino")
    device = cloud.device()
    workload = readout_pub(device)
    monkeypatch.setattr(test_cuts, "marked_pubs", lambda *_, **__: workload)
    monkeypatch.setattr(
        ibm_cloud, "AerSimulator", partial(AerSimulator, method="matrix_product_state")
    )
    monkeypatch.setattr(device, "refresh", lambda: None)  # it takes a second on a whole chip
    saboteur, runs = Saboteur(cloud, monkeypatch), 0
    while saboteur.counts.total() < 25:
        cloud.jobs.clear()
        saboteur.rng = np.random.default_rng([COPIES, runs])
        break_one_run(tmp_path / str(runs), cloud, saboteur, device, saboteur.rng)
        runs += 1
    print(f"{runs} runs: {dict(saboteur.counts)}")
    assert len(saboteur.counts) >= 5
