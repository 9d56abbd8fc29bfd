"""A quick sample of benchmarks/calibration.py."""

import numpy as np
import pytest

from benchmarks import calibration
from benchmarks.calibration import Case, records_of, scatter_over_error, trial
from xsff_qc.models._evolution import Ensemble

REFERENCE = Ensemble(600, 10**6)


def test_intervals_cover_the_truth_and_no_verdict_is_wrong():
    cases = [
        Case("XYZ3", "starved", 16, 8),
        Case("XYZ2", "ample", 50, 60, (40, 79)),
        Case("XYZ2", "early", 40, 100, (1, 2), layers=1),
        Case("XYZ2+Z", "1 realisation", 1, 5000),
    ]
    records = [trial(case, seed, reference=REFERENCE) for case in cases for seed in range(8)]
    assert np.mean([record["covered"] for record in records]) > 0.88
    for route in ("guarded", "blind"):
        assert {record[route] for record in records} == {"right", "open"}


def test_a_killed_calibration_resumes(tmp_path, monkeypatch):
    case, store, ran = Case("XYZ2", "any", 2, 2), tmp_path / "store.jsonl", []

    def recorded(case, seed, *, advise):
        ran.append(seed)
        return {"case": repr(case), "seed": seed}

    monkeypatch.setattr(calibration, "trial", recorded)
    records_of(case, 3, 0, store)
    store.write_text(store.read_text()[:-4])
    assert [record["seed"] for record in records_of(case, 4, 0, store)] == [0, 1, 2, 3]
    assert ran == [0, 1, 2, 2, 3]


@pytest.mark.slow
def test_the_scatter_over_seeds_on_aer_matches_the_error_bars():
    assert 0.8 < scatter_over_error(calibration.AER_CASE, 60) < 1.2
