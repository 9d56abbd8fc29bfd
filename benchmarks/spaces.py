"""Time and memory to list a kept space, and to build a term on it, against the states kept.

Each family is measured near the 15,127 states of a PXP ring of 20 sites, and at ten times as many
or more. Run ``python benchmarks/spaces.py``. Times are CPU times, the least of three.
"""

import math
import time
import tracemalloc
from collections.abc import Callable

from xsff_qc import Model, define_model, term
from xsff_qc.models._matrices import term_matrix
from xsff_qc.models.hilbert import _states

FLIP = term("Sp Sm", hermitian_conjugate=True)


def pxp(sites: int) -> Model:
    """A ring with the Rydberg blockade."""
    keys = {"operators": {"P": "I - n"}, "constraints": ["n n"], "periodic": True}
    return define_model(sites=sites, dimension=2, terms=[term("P X P")], **keys)


def four_flips(sites: int) -> Model:
    """A chain with four spins down."""
    return define_model(sites=sites, dimension=2, terms=[FLIP], fixed={"n": 4})


def gauge_ring(matter: int) -> Model:
    """Fermions and a Z₂ gauge field, with a Gauss law at each fermion."""
    return define_model(
        sites=2 * matter,
        dimension=2,
        statistics=["fermion", "spin"],
        periodic=True,
        constraints=[term([[1, "Z", "parity", "Z"], [-1, "I"]])],
        terms=[term("cdag X c", hermitian_conjugate=True)],
    )


def hard_squares(length: int) -> Model:
    """A strip of the square lattice, five sites wide, with no two neighbours filled."""
    keys = {"lattice": "square", "size": [length, 5], "periodic": [False, True]}
    return define_model(dimension=2, terms=[term("n")], constraints=["n n"], **keys)


def build(model: Model) -> int:
    """List the states afresh, build the first term on them, and return how many there are."""
    _states._paths.cache_clear()
    _states._kept_states.cache_clear()
    return term_matrix(model.space, model.terms[0]).shape[0]


def effort(model: Model) -> tuple[int, float, int]:
    """Return the states, the seconds and the peak bytes."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        states = build(model)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    build(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return states, min(seconds), peak


def main() -> None:
    """Print each size, and its ratios to the first of its family."""
    families: list[tuple[Callable[[int], Model], tuple[int, ...]]] = [
        (pxp, (20, 25, 28)),
        (four_flips, (26, 46)),
        (gauge_ring, (14, 18)),
        (hard_squares, (4, 6)),
    ]
    print("family, sites: states, ms, MB | ratios: product states, kept states, time, memory")
    for family, sizes in families:
        first = None
        for model in map(family, sizes):
            now = (math.prod(model.space.dimensions), *effort(model))
            first = first or now
            ratios = ", ".join(f"{a / b:,.1f}" for a, b in zip(now, first, strict=True))
            print(
                f"{family.__name__}, {len(model.space.dimensions)}: {now[1]:,}, "
                f"{now[2] * 1e3:.0f}, {now[3] / 1e6:.1f} | {ratios}"
            )


if __name__ == "__main__":
    main()
