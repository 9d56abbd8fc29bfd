"""Who gets how many copies, and what runs from before copies do."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler

import xsff_qc as xq
from xsff_qc.devices import get_backend
from xsff_qc.protocol import load_protocol
from xsff_qc.storage import default_folder
from xsff_qc.workflow import export

pytest.importorskip("qiskit_ibm_runtime")
UNFINISHED = Path(__file__).parents[1] / "released" / "unfinished"
SMALL = {
    "evolution.times": [2],
    "evolution.window": [2, 2],
    "ensemble.realizations": 20,
    "measurement.settings": 12,
    "search.certify": False,
    "run.backend": "fake_guadalupe",
}


def small(**measurement):
    return xq.make_protocol("first-device", SMALL | {"measurement": measurement})


def cost_of(protocol, out, **options):
    costs = []
    with pytest.raises(xq.RunError, match="Not confirmed"):
        xq.submit(protocol, out=out, confirm=costs.append, **options)
    return costs[0], load_protocol(out / "protocol.toml").measurement


def test_a_submission_fills_the_chip_twirls_and_shows_its_map(tmp_path):
    cost, chosen = cost_of(small(), tmp_path)
    assert (chosen.copies, chosen.gate_twirling) == (3, True)
    planned = xq.plan(small()).to_json()["as_written"]
    assert planned["copies"] == chosen.copies
    assert planned["cost"]["executions"] == pytest.approx(cost.executions, rel=0.02)

    xq.submit(small(), out=tmp_path)
    result = xq.collect(tmp_path)
    copies = json.loads((tmp_path / "result.json").read_text())["device"]["copies"]
    assert sum(copy["weight"] for copy in copies) == pytest.approx(1)
    assert len(copies) == result.diagnostics["copies"] == 3
    assert (tmp_path / "figures" / "chip.png").exists()
    assert "Copies on the chip" in (tmp_path / "report.html").read_text()
    assert xq.submit(small(), out=tmp_path, confirm=pytest.fail).complete


def test_a_simulated_run_with_copies_resumes_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)
    whole = xq.run(small(), out=tmp_path, workers=1)
    assert len(whole.plateaus.device.copies) == 3
    min((tmp_path / "raw" / "shots").iterdir()).unlink()
    again = xq.run(small(), out=tmp_path, workers=1)
    np.testing.assert_array_equal(again.plateaus.plateau, whole.plateaus.plateau)


def test_exports_stages_and_whole_state_simulators_have_one_copy(tmp_path):
    backend = get_backend("fake_guadalupe")
    assert xq.build_circuits(xq.design_measurement(small()))[0].circuit.num_clbits == 3
    export(small(), tmp_path / "export", backend, bound=False)
    assert load_protocol(tmp_path / "export" / "protocol.toml").measurement.copies == 1
    chosen = cost_of(small(), tmp_path / "sampler", sampler=StatevectorSampler())[1]
    assert (chosen.copies, chosen.gate_twirling) == (1, False)

    with pytest.raises(xq.InputError, match="An export holds one copy"):
        export(small(copies=2), tmp_path / "two", backend, bound=False)
    with pytest.raises(xq.InputError, match="takes 1 in one circuit"):
        xq.submit(small(copies=2), out=tmp_path / "two", sampler=StatevectorSampler())
    with pytest.raises(xq.InputError, match="has room for"):
        xq.design_measurement(small(copies=9))


@pytest.mark.parametrize("kind", ["aer", "device"])
def test_an_unfinished_run_of_a_release_gives_what_that_gave(tmp_path, monkeypatch, kind):
    """The release ran ``SMALL``. ``finished.json`` is the result that it gave when left to end."""
    monkeypatch.chdir(tmp_path)
    out = Path("runs") / f"first-device-{kind}-0123abcd"
    with zipfile.ZipFile(UNFINISHED / f"0.2.0-{kind}.zip") as archive:
        archive.extractall(out)
    assert default_folder("first-device", small(), kind) == out
    assert default_folder("first-device", small(copies=2), kind) != out
    if kind == "aer":
        now = xq.run(small(), out=out, workers=1).to_json()
    else:
        xq.submit(small(), out=out)
        now = xq.analyze(out).to_json()
    then = json.loads((out / "finished.json").read_text())
    assert now["verdict"] == then["verdict"]
    for name in ("plateau", "stderr"):
        np.testing.assert_allclose(now["plateaus"][name], then["plateaus"][name], atol=1e-9)
