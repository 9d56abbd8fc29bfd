"""A circuit with its Clifford gates moved to the end, which turns CX, RZ, CX into a ZZ rotation."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache, reduce

import numpy as np
from scipy.spatial.transform import Rotation

from xsff_qc._base import FINE_ROUNDING, ROUNDING, Complexes
from xsff_qc.certificate.periods._circuit import gate_runs, multiplied
from xsff_qc.certificate.periods._drive import ANY_ANGLE, Drive, Generator, Pulse
from xsff_qc.certificate.periods._layers import strings_commute
from xsff_qc.models import Angle, Factor, PauliSum, Product, Space, Term, pauli_sum

_WIDEST_CLIFFORD = 4


class CliffordFrame:
    """The Clifford gates so far, C, as the map from a string P to C† P C."""

    def __init__(self, qubits: int) -> None:
        self._unit = PauliSum.from_letters([("", (), 1)], qubits)
        self._images = {
            (letter, site): self._string(letter, site) for letter in "XZ" for site in range(qubits)
        }

    def _string(self, letter: str, site: int) -> PauliSum:
        return PauliSum.from_letters([(letter, (site,), 1)], self._unit.qubits)

    def image(self, letters: str, sites: tuple[int, ...], coefficient: complex = 1) -> PauliSum:
        """Return C† P C."""
        pairs = zip(letters, sites, strict=True)
        factors = (self._images[a, j] for letter, j in pairs for a in letter.replace("Y", "XZ"))
        return reduce(PauliSum.times, factors, self._unit).scaled(
            coefficient * 1j ** letters.count("Y")  # Y = i X Z
        )

    def absorb(self, gate: Factor) -> bool:
        """Apply one more gate, if it is a Clifford gate."""
        if len(gate.sites) > _WIDEST_CLIFFORD:
            return False
        if (table := _conjugation(gate.matrix.astype(np.complex128).tobytes())) is None:
            return False
        self._images |= {
            (letter, gate.sites[k]): self.image(letters, tuple(gate.sites[j] for j in where), sign)
            for (letter, k), (letters, where, sign) in table.items()
        }
        return True

    def terms(self) -> tuple[list[Term], bool]:
        """Return terms that stand for C, and whether all that keeps them is sure to keep C.

        A Pauli string is itself a term, and the rotation of one qubit gives its generator. Where C
        entangles, the terms are the two parts of Σ σ C†σC, which every symmetry of C keeps.
        """
        flips, fields, twirl = [], [], []
        for site in range(self._unit.qubits):
            images = [self.image(letter, (site,)) for letter in "XYZ"]
            written = [image.letters()[0] for image in images]
            if any(sites != (site,) for _, sites, _ in written):
                twirl += [
                    self._string(a, site).times(b) for a, b in zip("XYZ", images, strict=True)
                ]
                continue
            turn = np.array([[sign.real * (a == b) for b in "XYZ"] for a, _, sign in written])
            if abs(turn.diagonal()).sum() < 3:
                axis = zip("XYZ", Rotation.from_matrix(turn).as_rotvec(), strict=True)
                fields += [(letter, (site,), x) for letter, x in axis if abs(x) > ROUNDING]
            elif turn.trace() < 3:
                flips.append(("XYZ"[turn.diagonal().argmax()], site))
        string = [("".join(a for a, _ in flips), [j for _, j in flips], 1.0)] if flips else []
        sums = [PauliSum.from_letters(rows, self._unit.qubits) for rows in (string, fields)]
        if twirl:
            both = PauliSum.joined(twirl)
            parts = both.coefficients.real, both.coefficients.imag
            sums += [
                replace(both, coefficients=part.astype(complex)).simplified() for part in parts
            ]
        return [Term("Clifford", s.products(), ANY_ANGLE) for s in sums if len(s)], not twirl


@lru_cache(maxsize=256)
def _conjugation(
    entries: bytes,
) -> dict[tuple[str, int], tuple[str, tuple[int, ...], complex]] | None:
    """Return g† P g for the X and Z of each of a gate's qubits; None if one is no single string."""
    flat: Complexes = np.frombuffer(entries, dtype=np.complex128)
    sites = tuple(range(len(flat).bit_length() // 2))
    gate, space, table = flat.reshape(2 ** len(sites), -1), Space((2,) * len(sites)), {}
    for site in sites:
        for letter, pauli in ("X", [[0, 1], [1, 0]]), ("Z", [[1, 0], [0, -1]]):
            matrix = reduce(np.kron, [np.array(pauli) if j == site else np.eye(2) for j in sites])
            image = pauli_sum(space, [Product(1, (Factor(sites, gate.conj().T @ matrix @ gate),))])
            if image is None or len(image := image.simplified(FINE_ROUNDING)) != 1:
                return None
            letters, where, sign = image.letters()[0]
            table[letter, site] = letters, where, complex(round(sign.real))
    return table


def without_cliffords(drive: Drive, *, quarter_turns: bool) -> tuple[list[Pulse], CliffordFrame]:
    """Return pulses, and the Clifford that follows them, whose product is the period.

    A compiler adds half turns to angles, and quarter turns where it merges a rotation with a change
    of basis. Half turns always join the Clifford.

    Args:
        quarter_turns: Whether those of one-qubit rotations join it too.
    """
    space, frame = drive.space, CliffordFrame(len(drive.space.dimensions))

    @cache
    def string(letters: str, sites: tuple[int, ...]) -> Generator:
        strings = PauliSum.from_letters([(letters, sites, 1)], len(space.dimensions))
        return Generator.of(space, strings.products())

    def rotations(strings: PauliSum, whole: Angle) -> Iterator[Pulse]:
        for letters, sites, weight in (row for row in strings.letters() if row[1]):
            angle = Angle.combined([(weight.real, whole)])
            image, where, sign = frame.image(letters, sites).letters()[0]
            turned = _clifford_part(angle.offset, quarter_turns and len(where) == 1)
            if not turned or not frame.absorb(string(letters, sites).gate(turned)):
                turned = 0.0
            rest = angle.offset - turned
            angle = replace(angle, offset=rest if abs(rest) > FINE_ROUNDING else 0.0)
            if angle != Angle():
                yield Pulse(string(image, where), Angle.combined([(sign.real, angle)]))

    def moved(pulse: Pulse) -> Iterator[Pulse]:
        assert pulse.generator.strings is not None  # a circuit's gates are narrow, and on qubits
        strings = pulse.generator.strings.simplified(FINE_ROUNDING)
        if strings_commute(strings, strings):
            yield from rotations(strings, pulse.angle)
        else:
            image = PauliSum.joined(frame.image(*row) for row in strings.letters())
            yield Pulse(Generator.of(space, image.products()), pulse.angle)

    given, pulses = drive.pulses, list[Pulse]()
    gates = {k: p.generator.gate(p.angle.offset) for k, p in enumerate(given) if p.angle.is_fixed}
    for run in gate_runs([p.generator.sites for p in given], {*range(len(given))} - {*gates}):
        # A compiler may have rewritten a run of Clifford gates in gates that are none.
        if run[0] in gates and frame.absorb(multiplied(space, [gates[k] for k in run])):
            continue
        for k in run:
            if not (k in gates and frame.absorb(gates[k])):
                pulses += moved(given[k])
    return pulses, frame


def _clifford_part(angle: float, quarter_turns: bool) -> float:
    """Return the part of θ, in exp(−iθP), that goes to the Clifford. Opposite angles stay so."""
    quarter = np.pi / 4
    exact = abs(angle - quarter * round(angle / quarter)) <= FINE_ROUNDING
    unit = quarter if exact or quarter_turns else 2 * quarter
    return float(unit * round(angle / unit * (1 - ROUNDING)))
