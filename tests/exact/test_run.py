import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from tests.symmetry.cases import CASES
from tests.symmetry.reference import ONE, RANDOM, Z, dense_operation, dense_term, product, xxz
from xsff_qc import solve
from xsff_qc._base._errors import InputError
from xsff_qc._base._tasks import Execution
from xsff_qc.analysis._correlators import to_sectors
from xsff_qc.exact._gap_ratios import MIN_LEVELS
from xsff_qc.exact._run import run_exact
from xsff_qc.models import Distribution, Space, Term
from xsff_qc.models import _builtin as builtin
from xsff_qc.models.dynamics._evolution import Ensemble, Evolution, draw_couplings
from xsff_qc.planning._windows import exact_window
from xsff_qc.symmetry._group import resolve_symmetry


def run(model, evolution=Evolution(), realizations=3, **execution):
    options = Execution(**{"workers": 1, **execution})
    return run_exact(
        model, resolve_symmetry(model), evolution, Ensemble(realizations, 5), options, exact_window
    )


def columns(data):
    return {column.multiplicities: column.levels for column in data.plateaus.columns}


@pytest.mark.parametrize("name", ["mixed-spins", "torus", "bosons", "dihedral"])
def test_correlators_match_dense_traces(name):
    model, times = CASES[name], (0.0, 0.7, 31.0)
    symmetry = resolve_symmetry(model)
    terms = [dense_term(model.space, term) for term in model.terms]
    unitaries = [dense_operation(model.space, symmetry.elements[c[-1]]) for c in symmetry.classes]
    hamiltonians = [np.tensordot(draw_couplings(model, 5, k), terms, 1) for k in range(3)]
    evolved = [[expm(-1j * t * h) for t in times] for h in hamiltonians]
    traces = np.einsum("nij,ktji->ktn", unitaries, evolved)
    expected = np.einsum("ktn,ktm->tnm", traces, traces.conj()) / 3
    correlators = run(model, Evolution(times=times)).correlators
    np.testing.assert_allclose(correlators.values, expected, rtol=0, atol=1e-8)
    assert correlators.window == (0.7, 31.0)


@pytest.mark.parametrize("kind", ["hamiltonian", "trotter", "floquet"])
def test_ashkin_teller_shows_the_branching_of_s4(kind):
    data = run(builtin.ashkin_teller(4), Evolution(kind))
    assert columns(data) == {(1, 0, 0, 0): 22, (2, 0, 0, 0): 21, (0, 1, 1, 1): 64}
    assert data.plateaus.plateau[:2].tolist() == [[106, 0, 0, 0], [0, 64, 64, 64]]
    assert data.diagnostics["degeneracy_margin"] > 1e4
    assert (data.warnings, data.plateaus.doubts) == ((), ())


@pytest.mark.parametrize("kind", ["hamiltonian", "floquet"])
def test_curves_reach_the_plateau_in_the_chosen_window(kind):
    model = builtin.obrien_fendley(4)
    data = run(model, Evolution(kind, layers=2), 40)
    times, (start, stop) = data.correlators.times, data.correlators.window
    late = to_sectors(data.plateaus.subgroup, data.correlators.values)[times >= start]
    np.testing.assert_allclose(late.mean(axis=0), data.plateaus.plateau, atol=0.06 * 27)
    assert stop == times[-1]
    assert (np.diff(times) > 0).all()
    assert kind == "hamiltonian" or (times == np.rint(times)).all()
    assert np.array_equal(times, run(model, Evolution(kind, layers=2), 1).correlators.times)


def test_chosen_times_cover_a_given_window():
    correlators = run(CASES["z3"], Evolution("floquet", window=(5.0, 9.0))).correlators
    assert correlators.times.tolist() == list(range(1, 10))
    assert correlators.window == (5, 9)


def test_gap_ratios_tell_a_corepresentation_from_a_linear_symmetry():
    generic, dual = (
        run(
            builtin.torus_chain(6, theta=np.pi / n), Evolution(times=(1.0,)), 150
        ).plateaus.gap_ratios[0]
        for n in (6, 4)
    )
    assert (generic.reading, dual.reading) == ("one", "several")


def test_a_chain_on_its_way_to_localisation_abstains():
    model = xxz(10, 1.0, ONE)
    box = Distribution("uniform", (-2.0, 2.0))
    fields = tuple(Term("field", (product(2, (j, Z)),), box) for j in range(10))
    model = replace(model, space=Space((2,) * 10, particles=5), terms=model.terms + fields)
    (ratio,) = run(model, Evolution(times=(1.0,)), 60).plateaus.gap_ratios
    assert 0.41 < ratio.mean < 0.455
    assert ratio.reading == "abstain"


def test_an_integrable_chain_abstains_and_repeats_add_no_statistics():
    model = builtin.hubbard(5, t=3.0)
    once, often = (run(model, realizations=n).plateaus.gap_ratios for n in (1, 10))
    assert once == often
    assert max(ratio.levels for ratio in once) > 2 * MIN_LEVELS
    assert {ratio.reading for ratio in once} == {"abstain"}


@pytest.mark.parametrize("kind", ["hamiltonian", "floquet"])
@pytest.mark.parametrize("sites", [2, 5])
def test_a_symmetry_broken_by_rounding_is_doubtful(sites, kind):
    model = builtin.obrien_fendley(sites)
    shift = np.roll(np.eye(3), 1, axis=0) * (1 + 1e-5j)
    terms = tuple(
        Term("field", (product(1, (term.sites[0], shift + shift.conj().T)),), RANDOM)
        if len(term.sites) == 1
        else term
        for term in model.terms
    )
    data = run(replace(model, terms=terms), Evolution(kind))
    assert data.plateaus.plateau[1, 2] == 0
    assert data.plateaus.doubts
    assert "weakly broken" in data.plateaus.doubts[0]
    assert not run(model, Evolution(kind)).plateaus.doubts


def test_an_accident_counts_in_the_plateau_and_is_flagged():
    # Two fully polarised states share an energy and, with no symmetry declared, a sector.
    model = xxz(5)
    fields = [np.diag([1.0, -1.0]) * weight for weight in (1.0, 2**0.5, 0.3, -(2**0.5) - 1.3)]
    field = Term("field", tuple(product(1, pair) for pair in enumerate(fields)), ONE)
    data = run(replace(model, terms=(*model.terms, field)))
    assert [(c.multiplicities, c.levels, c.accidental) for c in data.plateaus.columns] == [
        ((1,), 30, False),
        ((2,), 1, True),
    ]
    assert data.plateaus.plateau[0, 0] == 34
    assert any("accidental" in warning for warning in solve(data.plateaus).warnings)


@pytest.mark.parametrize(
    ("sites", "kind", "short", "long"), [(2, "floquet", 5, 150), (6, "floquet", 1, 2)]
)
def test_a_longer_ensemble_extends_a_stored_one_bit_for_bit(tmp_path, sites, kind, short, long):
    model, evolution = builtin.obrien_fendley(sites), Evolution(kind)
    run(model, evolution, short, store=tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    extended = run(model, evolution, long, store=tmp_path)
    assert before.items() < {p: p.stat().st_mtime_ns for p in tmp_path.iterdir()}.items()
    fresh = run(model, evolution, long, workers=2 if sites == 2 else 1)
    assert np.array_equal(extended.correlators.values, fresh.correlators.values)
    assert extended.plateaus.gap_ratios == fresh.plateaus.gap_ratios


def test_a_single_term_is_diagonalised_once(tmp_path):
    run(CASES["bosons"], realizations=500, store=tmp_path)
    assert len(list(tmp_path.iterdir())) == 1


def test_memory_does_not_grow_with_the_ensemble():
    def peak(realizations):
        tracemalloc.start()
        run(builtin.obrien_fendley(4), Evolution(times=(1.0, 2.0)), realizations)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(384) < 1.3 * peak(128)


@pytest.mark.parametrize(
    ("model", "realizations", "message"),
    [
        (xxz(20), 1, "1,048,576 states needs about .* GiB"),
        (xxz(13), 10**6, "days"),
        (xxz(3), 0, "realizations"),
    ],
)
def test_a_job_too_large_is_refused_with_its_size(model, realizations, message):
    with pytest.raises(InputError, match=message):
        run(model, realizations=realizations)
