"""The paper's models at the paper's sizes, beside its answers and its published curves.

    python benchmarks/paper.py [--out DIR] [--published DIR] [PROTOCOL ...]

The spectra are kept in --out, so a second call only analyses them, and its times mean nothing.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from xsff_qc.protocol._load import load_protocol, make_protocol
from xsff_qc.workflow._pipeline import analyze, run

# The kind of the first solution, and its group or its dimensions.
ANSWERS = {
    "paper-s3-chain": ("linear", (6, 1)),
    "paper-kt-chain": ("linear", (8, 3)),
    "paper-ashkin-teller": ("linear", (24, 12)),
    "paper-torus-generic": ("corepresentation", (36, 10)),
    "paper-torus-self-dual": ("linear", (36, 9)),
    "paper-bose-hubbard": ("projective", (2, 2, 2, 2, 4)),
    "paper-hubbard": ("lie", "SO(4)"),
    "paper-hubbard-clean": ("lie", "SO(4)"),
}


def show(name, value, target="", met=True):
    print(f"  {name:<38}{value!s:<40}{target}{'' if met else '   MISSED'}", flush=True)
    return met


def identity(solution):
    if solution.kind == "lie":
        return solution.name
    if solution.kind == "projective":
        return tuple(sorted(solution.dimensions))
    return solution.groups[0].small_group_id if solution.groups else None


def timed(protocol, out):
    start = time.process_time()
    result = run(protocol, out=out, workers=1)
    return time.process_time() - start, result


def check(name, out, published):
    protocol = load_protocol(name)
    alone = make_protocol(protocol, {"search.certify": False})
    # The second and third runs find the first one's spectra, so they differ by the certificate.
    (whole, _), (analysis, _), (certified, result) = (
        timed(one, out / name) for one in (alone, alone, protocol)
    )
    print(f"{name}: {whole:.0f} s of CPU time without the certificate. {result.summary}")
    plateaus, sectors = result.plateaus, result.plateaus.subgroup.sectors
    first = result.solutions[0] if result.solutions else None
    found = first and (first.kind, identity(first))
    right = found == ANSWERS[name] and result.verdict == "hidden-symmetry"
    met = [show("first solution", found, ANSWERS[name], right)]
    ratio = 1 + (certified - analysis) / whole
    met.append(show("support", result.support, "not candidate", result.support != "candidate"))
    met.append(show("time with the certificate", f"{ratio:.2f} x", "at most 1.5", ratio <= 1.5))
    show("completeness checked at sites", result.certificate.checked_sites or "none")
    show("largest sector", int(plateaus.benchmark.max()))
    show("degeneracy margin", f"{result.diagnostics['degeneracy_margin']:.0e}")
    for ratio in sorted(result.gap_ratios, key=lambda ratio: -ratio.levels)[:7]:
        value = f"{ratio.mean:.3f} ± {ratio.stderr:.3f}, {ratio.reading}"
        show(f"gap ratio of {sectors[ratio.sector]}", value)
    if name == "paper-ashkin-teller":
        trivial = plateaus.subgroup.trivial
        height = plateaus.plateau[trivial, trivial] / plateaus.benchmark[trivial]
        met.append(show("K/R", f"{height:.3f}", "1.67", round(height, 2) == 1.67))
    if (curves := published / f"{name.removeprefix('paper-')}.npz").exists():
        theirs = analyze(curves, protocol=protocol).plateaus
        scale = np.sqrt(np.outer(plateaus.benchmark, plateaus.benchmark))
        gap = (abs(theirs.plateau - plateaus.plateau) / scale).max()
        same = np.array_equal(theirs.benchmark, plateaus.benchmark)
        met.append(show("published sector sizes", "equal" if same else "differ", "equal", same))
        met.append(show("|K − published mean| / R", f"{gap:.2%}", "at most 2%", gap <= 0.02))
    return all(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("protocols", nargs="*", help="paper-* protocols; by default all")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(tempfile.gettempdir()) / f"xsff-paper-{time.time_ns()}",
        help="a folder for the run directories",
    )
    parser.add_argument(
        "--published",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared/data/published",
        help="the folder of the authors' .npz files",
    )
    options = parser.parse_args()
    if unknown := set(options.protocols) - set(ANSWERS):
        parser.error(f"{min(unknown)} is not one of {', '.join(ANSWERS)}")
    if not options.published.is_dir():
        print(f"{options.published} is absent, so the published curves are not compared.")
    passed = [check(name, options.out, options.published) for name in options.protocols or ANSWERS]
    sys.exit(not all(passed))
