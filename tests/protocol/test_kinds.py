"""Changing a protocol between plateaus and random circuits."""

import pytest

import xsff_qc as xq
from xsff_qc.protocol import dump_protocol, load_protocol


@pytest.mark.parametrize("backend", [None, "fake_boston"])
def test_a_plateau_runs_times_and_budget_are_dropped_and_those_asked_for_stand(backend):
    changes = ["measurement.shots=8", "Evolution.Kind=Random"]
    protocol = load_protocol("s3-chain", changes, backend=backend)
    evolution = protocol.evolution
    assert (evolution.times, evolution.window, evolution.angles) == (None, None, None)
    assert (evolution.layers, protocol.ensemble.realizations, protocol.ensemble.seed) == (1, 3, 1)
    assert (protocol.measurement.settings, protocol.measurement.shots) == (None, 8)


def test_a_change_within_one_kind_drops_nothing():
    assert load_protocol("s3-chain", ["evolution.kind=trotter"]).measurement.settings == 450
    random = xq.make_protocol("ising-chain", {"evolution.times": [2]})
    assert xq.make_protocol(random, {"evolution.kind": "random"}).evolution.times == (2,)


def test_a_stored_protocol_changes_kind_both_ways(tmp_path):
    floquet, path = load_protocol("s3-chain"), tmp_path / "protocol.toml"
    path.write_text(dump_protocol(floquet))
    random = load_protocol(path, ["evolution.kind=random"])
    assert dump_protocol(random) == dump_protocol(
        load_protocol("s3-chain", "evolution.kind=random")
    )
    path.write_text(dump_protocol(random))
    assert load_protocol(path).evolution == random.evolution
    back = load_protocol(path, ["evolution.kind=floquet"]).evolution
    assert back.angles == floquet.evolution.angles


def test_one_angle_is_not_random():
    with pytest.raises(xq.InputError, match="fresh angles"):
        load_protocol("ising-chain", ["evolution.angles=0.3"])
