"""A quick sample of benchmarks/calibration.py."""

import numpy as np
import pytest

import xsff_qc as xq
from benchmarks import calibration
from benchmarks.calibration import Case, records_of, trial
from xsff_qc.models import Ensemble


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "trials"), [("random", 3), ("plateau", 2)])
def test_intervals_cover_the_truth_and_no_verdict_is_wrong(kind, trials, monkeypatch):
    monkeypatch.setattr(calibration, "MOST_SETTINGS", 20_000)
    case = Case(kind, None, trials)
    records = [trial(case, 1, number, Ensemble(400, 10**6)) for number in range(trials)]
    deviations = np.abs([value for record in records for value in record["deviations"]])
    assert np.mean(deviations <= 1) > 0.8
    assert deviations.mean() > 0.2  # 0.41 if the errors are right, and less if they are padded
    grades = {record[route] for record in records for route in calibration.ROUTES}
    assert "wrong" not in grades
    assert grades != {"inconclusive"}


def test_a_killed_calibration_resumes(tmp_path, monkeypatch):
    case, store, ran = Case("random", None, 4), tmp_path / "store.jsonl", []

    def recorded(case, seed, number):
        ran.append(number)
        return {"key": [case.name, seed, number]}

    monkeypatch.setattr(calibration, "trial", recorded)
    records_of(case, 1, 3, store)
    store.write_text(store.read_text()[:-4])
    assert [record["key"][2] for record in records_of(case, 1, 4, store)] == [0, 1, 2, 3]
    assert ran == [0, 1, 2, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["floquet", "random"])
def test_the_scatter_over_seeds_on_aer_matches_the_error_bars(kind):
    settings = {
        "run.method": "aer",
        "evolution.kind": kind,
        "evolution.times": list(range(16, 24)),
        "evolution.window": [16, 23],
        "ensemble.realizations": 16,
        "measurement.settings": 12,
    }
    model, values, errors = xq.builtin_model("xyz", sites=3), [], []
    for seed in range(180):  # the ratio of 60 seeds itself scatters by about 0.1
        design = xq.design_measurement(xq.make_protocol(model, settings | {"ensemble.seed": seed}))
        found = xq.find_plateaus(xq.estimate_correlators(design, xq.sample(design, workers=1)))
        values.append(found.gram if kind == "random" else found.plateau)
        errors.append(found.gram_stderr if kind == "random" else found.stderr)
    ratios = np.var(values, axis=0, ddof=1) / np.mean(np.square(errors), axis=0)
    assert 0.8 < np.sqrt(ratios.mean()) < 1.2
