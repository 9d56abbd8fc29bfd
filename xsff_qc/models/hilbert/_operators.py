"""The predefined operators of one site."""

from functools import cache, reduce

import numpy as np

from xsff_qc._base import DUST, Complexes


def tidy(matrix: object) -> Complexes:
    """Return a complex matrix without the floating-point dust around its integers."""
    values = np.array(matrix, dtype=np.complex128)
    dust = DUST / 10 * min(1.0, np.abs(values).max(initial=0.0))
    for part in (values.real, values.imag):
        near = np.abs(part - np.rint(part)) < dust
        part[near] = np.rint(part[near])
    return values + 0.0  # Adding zero clears the sign of -0.0.


@cache
def site_operators(dimension: int, statistics: str = "spin") -> dict[str, Complexes]:
    """Return the named operators of a site with ``dimension`` levels. They are read-only."""
    family = {"spin": _spin, "boson": _boson, "fermion": _fermion}[statistics]
    operators = {"I": np.eye(dimension), **family(dimension)}
    tidied = {name: tidy(matrix) for name, matrix in operators.items()}
    for matrix in tidied.values():
        matrix.flags.writeable = False
    return tidied


def _spin_components(raising: np.ndarray) -> dict[str, np.ndarray]:
    lowering = raising.T
    return {
        "Sx": (raising + lowering) / 2,
        "Sy": (raising - lowering) / 2j,
        "Sz": np.rint(raising @ lowering - lowering @ raising) / 2,
        "Sp": raising,
        "Sm": lowering,
        "S+": raising,
        "S-": lowering,
    }


def _spin(q: int) -> dict[str, np.ndarray]:
    """X|k⟩ = |k+1⟩ and Z|k⟩ = ω^k|k⟩; level k has S^z = S − k."""
    digits = np.arange(q)
    shift = np.roll(np.eye(q), 1, axis=0)
    clock = np.diag(np.exp(2j * np.pi * digits / q))
    raising = np.diag(np.sqrt(digits[1:] * (q - digits[1:])), 1)
    operators = {"X": shift, "Z": clock, "Xdag": shift.T, "Zdag": clock.conj()}
    operators |= _spin_components(raising)
    operators["n"] = np.diag(digits)
    if q == 2:
        operators["Y"] = 2 * operators["Sy"]
        operators |= {f"sigma_{axis.lower()}": operators[axis] for axis in "XYZ"}
    return operators


def _boson(q: int) -> dict[str, np.ndarray]:
    lowering = np.diag(np.sqrt(np.arange(1, q)), 1)
    return {
        "a": lowering,
        "adag": lowering.T,
        "b": lowering,
        "bdag": lowering.T,
        "n": np.diag(np.arange(q)),
    }


def _fermion(q: int) -> dict[str, np.ndarray]:
    """Each mode carries the Jordan-Wigner sign of the modes before it on its own site."""
    if q == 3:  # a t-J site is a spinful one without its doubly occupied state
        return {name: matrix[:3, :3] for name, matrix in _fermion(4).items() if "gamma" not in name}
    count = q.bit_length() - 1
    sign, lowering = np.diag([1, -1]), np.array([[0, 1], [0, 0]])
    modes = [
        reduce(np.kron, [sign] * mode + [lowering, np.eye(q >> (mode + 1))])
        for mode in range(count)
    ]
    number = sum((c.T @ c for c in modes), np.zeros((q, q)))
    operators = {"n": number, "parity": np.diag((-1.0) ** np.diag(number))}
    suffixes = {str(mode): c for mode, c in enumerate(modes)}
    if count == 1:
        suffixes = {"": modes[0]}
    elif count == 2:
        suffixes |= {"_up": modes[0], "_dn": modes[1], "_down": modes[1]}
        operators |= _spin_components(modes[0].T @ modes[1])
    for suffix, c in suffixes.items():
        operators |= {f"c{suffix}": c, f"cdag{suffix}": c.T, f"n{suffix}": c.T @ c}
    for mode, c in enumerate(modes):
        operators |= {f"gamma{2 * mode}": c + c.T, f"gamma{2 * mode + 1}": 1j * (c.T - c)}
    return operators
