"""Counts whose bits were read from the wrong end."""

import json
from collections import Counter

import numpy as np
import pytest

import xsff_qc as xq
from tests.devices.test_export import as_json, ids
from tests.devices.workloads import tiny_protocol
from xsff_qc.devices.exports._counts import store_counts
from xsff_qc.workflow._device_run import export
from xsff_qc.workflow._setup import set_up
from xsff_qc.workflow._stages import design_for


def test_reversed_bits_are_named_and_give_no_verdict(tmp_path):
    changes = {"model.sites": 3, "measurement.settings": 12, "measurement.shots": 32}
    protocol = tiny_protocol("xyz-chain", **changes, **{"run.method": "aer"})
    manifest = export(protocol, tmp_path, None, bound=False)
    shots = xq.sample(design_for(set_up(protocol), None, calibrate=True))
    counts = {
        name: Counter(f"{outcome:03b}" for outcome in row)
        for key, rows in shots.items()
        for name, row in zip(ids(manifest, key), rows, strict=True)
    }
    (tmp_path / "counts.json").write_text(as_json(counts, bit_order="c0-first"))
    store_counts(tmp_path / "device", tmp_path / "counts.json")
    result = xq.collect(tmp_path)
    text = json.dumps(result.to_json())
    assert "bits are in reverse order" in text
    assert "too large to undo" not in text
    assert result.verdict == "inconclusive"


SPOILERS = {
    "right": lambda shots, rng: shots,
    "inverted": lambda shots, rng: shots ^ 15,
    "noise": lambda shots, rng: rng.integers(16, size=shots.shape, dtype=np.uint64),
    "reversed": lambda shots, rng: sum((shots >> k & 1) << 3 - k for k in range(4)),
}


@pytest.mark.parametrize("kind", SPOILERS)
def test_other_bad_readouts_are_not_taken_for_reversed_bits(kind):
    from xsff_qc.measurement._bit_order import reversed_bits_warning
    from xsff_qc.measurement._tally import tally_shots

    changes = {"model.sites": 4, "measurement.settings": 400, "run.method": "aer"}
    setup = set_up(tiny_protocol("xyz-chain", **changes))
    schedule = design_for(setup, None, calibrate=True)._schedule
    states = schedule.series[0].choices @ 2 ** np.arange(4)
    for rng in map(np.random.default_rng, range(20)):
        flips = (rng.random((len(states), 128, 4)) < 0.05) @ 2 ** np.arange(4)
        shots = SPOILERS[kind]((states[:, None] ^ flips).astype(np.uint64), rng)
        warning = reversed_bits_warning(tally_shots(schedule, schedule.series[0].by_key(shots)))
        assert bool(warning) == (kind == "reversed")
