"""The budgets of the small shipped protocols give the right verdict from shots."""

import numpy as np
import pytest

from xsff_qc._base._tasks import Execution
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.protocol._load import load_protocol
from xsff_qc.simulators._numpy_sampler import Noise, sample_numpy
from xsff_qc.workflow._routes import exact_data, result_of, sampled_observations
from xsff_qc.workflow._setup import set_up

FIELDS = {"model.terms": [{"products": [[1, "Z"]], "coupling": {"normal": [0, 1]}}]}


def sampled(name, changes=None, *, backend=None, noise=Noise()):
    setup = set_up(load_protocol(name, changes or {}, method="aer", backend=backend))
    arguments = setup.protocol, setup.symmetry
    schedule = draw_schedule(*arguments, calibrate=backend is not None)
    shots = sample_numpy(schedule, *arguments, noise=noise)
    return result_of(
        setup, sampled_observations(setup, schedule, shots, exact_data(setup, Execution(workers=1)))
    )


@pytest.mark.parametrize(
    "seed", [0, 2, *(pytest.param(k, marks=pytest.mark.slow) for k in range(3, 40))]
)
def test_the_potts_chain_names_s3_for_any_seed(seed):
    result = sampled("s3-chain", {"ensemble.seed": seed})
    assert result.verdict == "hidden-symmetry"
    assert result.solutions[0].groups[0].name == "S3"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "dimensions"),
    [
        ("kt-chain", "linear", (1, 1, 1, 1, 2)),
        ("ashkin-teller", "linear", (1, 1, 2, 3, 3)),
        ("torus-generic", "linear", (1, 1, 1, 1, 2, 2, 2, 2, 4)),
        ("torus-self-dual", "linear", (1, 1, 1, 1, 4, 4)),
        ("xyz-chain", "projective", (2,)),
        ("hubbard", "lie", (1, 3, 3, 4)),
        ("bose-hubbard", "projective", (2, 2, 2, 2)),
    ],
)
def test_each_budget_settles_its_protocol(name, kind, dimensions):
    result = sampled(name)
    assert result.verdict == "hidden-symmetry"
    assert (result.solutions[0].kind, result.solutions[0].dimensions) == (kind, dimensions)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 10))]
)
def test_random_fields_remove_the_hidden_parity_in_the_device_window(seed):
    changes = FIELDS | {"ensemble.seed": seed}
    result = sampled("xyz-chain", changes, backend="fake_boston", noise=Noise(readout=0.01))
    assert result.verdict != "hidden-symmetry"


def test_the_figures_error_bars_hold_at_times_that_few_realisations_visit():
    sigmas = []
    for seed in range(6):
        result = sampled("s3-chain", {"ensemble.seed": seed, "measurement.settings": 150})
        curves, exact = result.curves, result.baseline_curves
        sigmas.append(((curves.values - exact.values) / curves.stderr)[curves.times < 16])
    assert 0.8 < np.std(sigmas) < 1.2
