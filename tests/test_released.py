"""What each release stored still opens, and gives the result that it gave."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import xsff_qc as xq

ARCHIVES = sorted((Path(__file__).parent / "released").glob("*.zip"))


def answer(result):
    """A Lie solution is known by its name: a certificate adds the finite group beside it."""
    best = result["solutions"][:1]
    return result["verdict"], [(s["kind"], s.get("name") or s["groups"]) for s in best]


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.stem)
def stored(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_every_kind_of_run_has_a_sample():
    assert {a.stem.split("-", 1)[1] for a in ARCHIVES} >= {"exact", "aer", "device", "export"}


def test_a_stored_run_gives_its_stored_result(stored):
    then, now = json.loads((stored / "result.json").read_text()), xq.analyze(stored).to_json()
    assert answer(now) == answer(then)
    for key in {"plateaus", "baseline", "uncorrected"} & set(then):
        for name in {"plateau", "gram"} & set(then[key]):
            np.testing.assert_allclose(now[key][name], then[key][name], atol=1e-6)


def test_its_plateau_file_opens(stored):
    then = json.loads((stored / "result.json").read_text())
    assert xq.solve(xq.read_plateaus(stored / "plateaus.json")).verdict == then["verdict"]
    if json.loads((stored / "run.json").read_text())["device"]:
        unfinished = (stored / "finished.json").exists()
        assert xq.status(stored).complete != unfinished
