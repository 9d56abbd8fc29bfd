"""Exact diagonalisation against QuSpin and plain complex blocks, in time and in memory.

    python benchmarks/exact.py [quspin] [torus] [ensemble] [floquet]

Each measurement runs in a fresh process on one thread, and times are CPU times.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group
from threadpoolctl import threadpool_limits

from xsff_qc._base._tasks import Execution
from xsff_qc.exact import _sectors as _blocks
from xsff_qc.exact._ensemble import ensemble_spectra
from xsff_qc.exact._lapack import eigenphases
from xsff_qc.exact._run import run_exact
from xsff_qc.models._builtin import ashkin_teller, kennedy_tasaki, torus_chain
from xsff_qc.models.dynamics._evolution import Ensemble, Evolution, draw_couplings
from xsff_qc.planning._windows import exact_window
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._group import resolve_symmetry

MIB = 2**20


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def on_one_thread(function, *arguments):
    with threadpool_limits(1):
        return function(*arguments)


def fresh(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(on_one_thread, (function, *arguments))


def show(name, value, target="", met=True):
    print(f"  {name:<44}{value:>12}   {target}{'' if met else '   MISSED'}", flush=True)
    return met


def ours(model, realizations=1):
    """Time everything from the model to its curves and plateaus, storage included."""
    solve = _blocks.eigenvalues
    found = {"lapack": 0.0, "block": 0}

    def timed(matrix):
        start = time.process_time()
        values = solve(matrix)
        found["lapack"] += time.process_time() - start
        found["block"] = max(found["block"], matrix.nbytes)
        return values

    _blocks.eigenvalues = timed
    with tempfile.TemporaryDirectory() as folder:
        execution = Execution(Path(folder), workers=1)
        imports, start = peak_memory(), time.process_time()
        check_model(model)
        symmetry = resolve_symmetry(model)
        run_exact(model, symmetry, Evolution(), Ensemble(realizations), execution, exact_window)
        found.update(seconds=time.process_time() - start, memory=peak_memory() - imports)
        (spectra,) = ensemble_spectra(model, symmetry, Evolution(), Ensemble(1), execution)
    levels = np.concatenate(list(map(np.repeat, spectra, symmetry.subgroup.dimensions)))
    return {**found, "imports": imports, "levels": np.sort(levels)}


def quspin_ashkin_teller(model):
    """The four real blocks of the two spin flips, with σ_j and τ_j as the spins 2j and 2j + 1."""
    from quspin.basis import spin_basis_general
    from quspin.operators import hamiltonian

    static = {"zz": [], "zzzz": [], "x": [], "xx": []}
    for term, coupling in zip(model.terms, draw_couplings(model, 0, 0), strict=True):
        sigma = [2 * site for site in term.sites]
        tau = [spin + 1 for spin in sigma]
        single = "zz" if len(sigma) == 2 else "x"
        static[single] += [[coupling, *sigma], [coupling, *tau]]
        static[2 * single].append([coupling, *sigma, *tau])
    spins = np.arange(2 * len(model.space.dimensions))
    flips = [np.where(spins % 2 == kind, -spins - 1, spins) for kind in (0, 1)]
    options = {"dtype": np.float64, "check_symm": False, "check_herm": False, "check_pcon": False}
    start, levels = time.process_time(), []
    with threadpool_limits(1):
        for a, b in np.ndindex(2, 2):
            basis = spin_basis_general(len(spins), ablock=(flips[0], a), bblock=(flips[1], b))
            strings = [list(item) for item in static.items()]
            levels.append(hamiltonian(strings, [], basis=basis, **options).eigvalsh())
    return time.process_time() - start, np.sort(np.concatenate(levels))


def nine_complex_blocks(model):
    """Only NumPy's time on the blocks of Z₃ × Z₃ is counted, not the time to build them."""
    model = replace(model, generators=model.generators[:2], sector_names=())
    seconds, levels = 0.0, []
    for block in _blocks.build_sectors(model, resolve_symmetry(model), Evolution()):
        matrix = np.zeros(block.size**2, dtype=complex)
        matrix[block.positions] = block.coefficients @ draw_couplings(model, 0, 0)
        start = time.process_time()
        levels.append(np.linalg.eigvalsh(matrix.reshape(block.size, -1).T))
        seconds += time.process_time() - start
    return seconds, np.sort(np.concatenate(levels))


def compare(title, model, peer, target):
    print(title)
    found = fresh(ours, model)
    seconds, levels = fresh(peer, model)
    speed = seconds / found["seconds"]
    error = abs(levels - found["levels"]).max()
    outside = 1 - found["lapack"] / found["seconds"]
    blocks = found["memory"] / found["block"]
    show("seconds: ours, the peer's", f"{found['seconds']:.1f}, {seconds:.1f}")
    show("largest dense block", f"{found['block'] / MIB:.0f} MiB")
    return [
        show("speed-up", f"{speed:.2f}", f"at least {target}", speed >= target),
        show("largest difference of a level", f"{error:.0e}", "at most 1e-10", error <= 1e-10),
        show("time outside LAPACK", f"{outside:.1%}", "under 10%", outside < 0.1),
        show("peak memory above imports, in blocks", f"{blocks:.2f}", "under 4", blocks < 4),
    ]


def quspin():
    title = "Ashkin-Teller, L = 7, one realisation, against QuSpin"
    return compare(title, ashkin_teller(7), quspin_ashkin_teller, 1.2)


def torus():
    title = "Torus chain, L = 9, one realisation, against nine complex blocks"
    return compare(title, torus_chain(9), nine_complex_blocks, 2)


def ensemble():
    print("Kennedy-Tasaki, L = 7, peak memory")
    runs = [fresh(ours, kennedy_tasaki(7), count) for count in (20, 200)]
    short, long = (run["imports"] + run["memory"] for run in runs)
    show("MiB for 20 and for 200 realisations", f"{short / MIB:.0f}, {long / MIB:.0f}")
    return [show("ratio", f"{long / short:.3f}", "flat: under 1.05", long < 1.05 * short)]


def phase_times(size):
    unitary = unitary_group.rvs(size, random_state=0)
    start = time.process_time()
    found = eigenphases(unitary)
    middle = time.process_time()
    expected = np.sort(-np.angle(np.linalg.eigvals(unitary)))
    return (time.process_time() - middle) / (middle - start), abs(found - expected).max()


def floquet():
    print("Phases of a unitary of size 1000, against eigvals")
    speed, error = fresh(phase_times, 1000)
    show("speed-up", f"{speed:.2f}")
    return [show("largest difference of a phase", f"{error:.0e}", "at most 1e-10", error <= 1e-10)]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quspin, torus, ensemble, floquet)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    results = [met for name in names for met in parts[name]()]
    sys.exit(not all(results))
