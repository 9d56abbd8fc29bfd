"""The blocks of the terms: the irreps of the commutant, which is all that commutes with them.

The terms generate an algebra ⊕_α M(m_α) ⊗ 1(d_α). A generic Hermitian element of it has no
degeneracy from time reversal, free particles or chance, so each of its levels is one multiplet of
one irrep. A second element links the levels of one irrep, and no others.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import eigvalsh
from scipy.sparse import coo_array, csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from xsff_qc._base import DUST, ROUNDING, Complexes, Ints, Reals, components, stream
from xsff_qc.analysis import Block
from xsff_qc.exact._eigenspaces import (
    Eigenspaces,
    Sectors,
    apply_product,
    diagonalise,
    independent_terms,
)
from xsff_qc.exact._levels import Levels
from xsff_qc.exact._memo import Memo, content_key
from xsff_qc.models import Model, fixed_value
from xsff_qc.symmetry import Symmetry

LARGEST_SECTOR = 1300
"""Blocks are found if they take no more work than one sector of this size: about 10 seconds."""

MOST_STATES = 20_000
"""However many sectors share the work. Their bases can be dense."""

# A draw that proves too special is replaced by one with more factors.
_DEGREES = (3, 4, 6)
_TEST_DEGREE = 6
_SPECTRAL_ERRORS = 10
"""Two spectra agree if they do to so many times the precision of one level."""


@dataclass(frozen=True, eq=False)
class Commutant:
    """The blocks of a model's terms.

    Attributes:
        dimensions: d_α of each block.
        multiplets: For each block, one copy of its irrep: d_α orthonormal states.
    """

    blocks: tuple[Block, ...]
    dimensions: tuple[int, ...]
    multiplets: tuple[Complexes, ...]

    @property
    def dimension(self) -> int:
        """Σ d_α², which for a finite group is its order."""
        return sum(d * d for d in self.dimensions)

    @property
    def antiunitary(self) -> bool:
        """Whether an anti-unitary operation keeps every term."""
        return self.blocks[0].wigner_type is not None

    @property
    def gram(self) -> Ints:
        """B Bᵀ."""
        columns = np.array([block.column for block in self.blocks])
        return columns.T @ columns


# Room for a model's blocks and those of the other sizes that its certificate tries.
_RECENT: Memo[Commutant | None] = Memo(
    lambda found: sum(states.nbytes for states in found.multiplets) if found else 0, 32, 2**26
)


def has_one_term(model: Model) -> bool:
    """Return whether H is one fixed matrix up to a factor, whose commutant says nothing."""
    constant = [fixed_value(term.coupling) is not None for term in model.terms]
    return constant.count(False) + any(constant) == 1


def within_reach(symmetry: Symmetry, largest: int = LARGEST_SECTOR) -> bool:
    """Return whether all sectors' eigenvectors cost no more than those of one of this size."""
    return symmetry.dimension <= MOST_STATES and (symmetry.benchmark**3).sum() <= largest**3


def find_blocks(model: Model, symmetry: Symmetry) -> Commutant | None:
    """Return the blocks; None for one term, out of reach, or where no draw resolves them.

    The same terms and N, in whatever model, share one answer. Its arrays are read-only.
    """
    if has_one_term(model) or not within_reach(symmetry):
        return None
    terms = independent_terms(model)
    key = content_key(model, terms, symmetry)
    return _RECENT.get(key, lambda: _resolve(Sectors(model, symmetry), _normalised(terms)))


def blocks_of_matrices(sectors: Sectors, matrices: Sequence[csr_array]) -> Commutant | None:
    """Return the blocks of any Hermitian matrices that keep N; None if no draw resolves them."""
    return _resolve(sectors, _normalised(matrices))


def _resolve(sectors: Sectors, terms: Sequence[csr_array]) -> Commutant | None:
    """Return the blocks from the first generic element whose levels are single multiplets."""
    for degree in _DEGREES:
        rng = stream(0, "blocks", degree)
        generic, test = (_Element.draw(terms, rng, count) for count in (degree, _TEST_DEGREE))
        spaces = diagonalise(sectors, partial(generic.within, sectors))
        members = _linked_levels(spaces, test)
        if members is not None:
            other = _Element.draw(terms, rng, _TEST_DEGREE)
            return _commutant(spaces, members, generic, other, _room(spaces.levels))
    return None


def blocks_beside(
    model: Model, symmetry: Symmetry, commuting: Callable[[Complexes], Complexes]
) -> Commutant | None:
    """Return the blocks with the help of a generic Hermitian operator that commutes with the terms.

    A symmetry that is weakly broken can leave levels of different blocks too close to tell apart.
    The operator parts them, and also the copies of each irrep. Pieces that the terms link are then
    copies of one block just if they have one spectrum. None if some level stays degenerate.

    Args:
        commuting: Gives that operator's matrix between the states of a sector.
    """
    sectors, terms = Sectors(model, symmetry), _normalised(independent_terms(model))
    rng = stream(0, "blocks beside operators")
    generic, test, other = (_Element.draw(terms, rng, _TEST_DEGREE) for _ in range(3))
    plain = {sector: generic.within(sectors, sector) for sector in sectors.bases}

    def parted(sector: int) -> Complexes:
        basis = sectors.bases[sector] @ np.eye(len(plain[sector]), dtype=np.complex128)
        extra = commuting(basis)
        return plain[sector] + extra * (abs(plain[sector]).max() / (abs(extra).max() or 1))

    spaces = diagonalise(sectors, parted)
    if spaces.levels.multiplicities.max() > 1:
        return None
    room, tolerance = _room(spaces.levels), spaces.levels.tolerance
    spectra: list[Reals] = []
    level_of, firsts = {s: np.zeros_like(own) for s, own in spaces.level_of.items()}, [0]
    for sector, vectors in spaces.vectors.items():
        energies = np.einsum("ij,ij->j", vectors.conj(), plain[sector] @ vectors).real
        links, blur = (
            abs(test.within(sectors, sector, vectors)),
            tolerance / room[spaces.level_of[sector]],
        )
        pieces = components(links > np.linalg.norm(links, axis=1).max() * (blur[:, None] + blur))
        for piece in np.unique(pieces):
            own = np.flatnonzero(pieces == piece)
            own = own[np.argsort(energies[own])]
            alike = (k for k, known in enumerate(spectra) if _same(known, energies[own], tolerance))
            if (block := next(alike, len(spectra))) == len(spectra):
                spectra.append(energies[own])
                firsts.append(firsts[-1] + len(own))
            level_of[sector][own] = firsts[block] + np.arange(len(own))
    counts, least = (
        np.zeros((firsts[-1], len(symmetry.benchmark)), np.int64),
        np.full(firsts[-1], np.inf),
    )
    for sector, own in level_of.items():
        np.add.at(counts[:, sector], own, 1)
        np.minimum.at(least, own, room[spaces.level_of[sector]])
    levels = replace(spaces.levels, energies=np.concatenate(spectra), multiplicities=counts)
    members = np.split(np.arange(firsts[-1]), firsts[1:-1])
    return _commutant(
        replace(spaces, levels=levels, level_of=level_of), members, generic, other, least
    )


def _room(levels: Levels) -> Reals:
    """Return the distance from each level to its nearest neighbour."""
    gaps = np.concatenate([[levels.scale], levels.gaps, [levels.scale]])
    return np.minimum(gaps[1:], gaps[:-1])


def _normalised(terms: Sequence[csr_array]) -> list[csr_array]:
    """Return the identity, and each term without its trace and with eigenvalues of order one."""
    size = terms[0].shape[0]
    identity = csr_array(eye_array(size, dtype=np.complex128))
    normalised = [identity]
    for term in terms:
        traceless = term - identity * (term.trace() / size)
        norm = np.linalg.norm(traceless.data)
        if norm > 10 * DUST * np.linalg.norm(term.data):  # else a multiple of the identity
            normalised.append(traceless * (np.sqrt(size) / norm))
    return normalised


@dataclass(frozen=True, eq=False)
class _Element:
    """W + W†, where W is a product of combinations of the terms: one for each row of weights."""

    terms: Sequence[csr_array]
    weights: Complexes

    @classmethod
    def draw(cls, terms: Sequence[csr_array], rng: np.random.Generator, degree: int) -> "_Element":
        shape = degree, len(terms)
        weights = rng.uniform(0.5, 1.5, shape) * np.exp(2j * np.pi * rng.random(shape))
        weights[:, 1:] /= np.sqrt(len(terms))
        return cls(terms, weights)

    @cached_property
    def factors(self) -> list[csr_array]:
        """The combinations, on the whole space."""
        rows = ([w * term for w, term in zip(row, self.terms, strict=True)] for row in self.weights)
        return [sum(parts[1:], parts[0]) for parts in rows]

    def within(self, sectors: Sectors, sector: int, vectors: np.ndarray | None = None) -> Complexes:
        """Return the element in a sector, or between some vectors of that sector."""
        factors = [sectors.project(factor, sector) for factor in self.factors]
        if vectors is None:
            half = apply_product(factors, np.eye(factors[0].shape[0]))
        else:
            half = vectors.conj().T @ apply_product(factors, vectors)
        return np.asarray(half + half.conj().T)


def _linked_levels(spaces: Eigenspaces, test: _Element) -> list[Ints] | None:
    """Return the levels of each block; None if the levels prove not to be single multiplets."""
    levels = spaces.levels
    count = len(levels.energies)
    # An eigenvector holds a share of its neighbour: the precision of a level over their gap.
    blur = levels.tolerance / _room(levels)
    elements = {s: test.within(spaces.sectors, s, v) for s, v in spaces.vectors.items()}
    scale = max(np.linalg.norm(matrix, axis=1).max() for matrix in elements.values())
    values = np.full(count, np.nan)
    links = coo_array((count, count))
    for sector, matrix in elements.items():
        level_of = spaces.level_of[sector]
        noise = scale * (blur[level_of, None] + blur[level_of])
        fresh = np.isnan(values[level_of])
        values[level_of[fresh]] = matrix.diagonal().real[fresh]
        rows, columns = np.nonzero(np.abs(matrix - np.diag(values[level_of])) > noise)
        if (level_of[rows] == level_of[columns]).any():  # by Schur's lemma it is a number there
            return None
        links += coo_array((np.ones(len(rows)), (level_of[rows], level_of[columns])), links.shape)
    labels = connected_components(links, directed=False)[1]
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    alike = all((levels.multiplicities[m] == levels.multiplicities[m[0]]).all() for m in members)
    return members if alike else None


def _commutant(
    spaces: Eigenspaces, members: list[Ints], generic: _Element, other: _Element, room: Reals
) -> Commutant:
    columns = spaces.levels.multiplicities
    sizes = columns @ spaces.sectors.symmetry.subgroup.dimensions
    members = sorted(members, key=lambda m: (sizes[m[0]], (-columns[m[0]]).tolist(), -len(m)))
    dimensions = tuple(int(sizes[m[0]]) for m in members)
    blocks = [Block(tuple(columns[m[0]].tolist()), len(m)) for m in members]
    partners = _partners(spaces, members, dimensions, generic)
    if partners is not None:
        real = _spectra(
            spaces, members, replace(other, weights=other.weights.real.astype(np.complex128))
        )
        for index, partner in enumerate(partners):
            if partner != index:
                blocks[index] = replace(blocks[index], wigner_type="c", partner=partner)
            else:
                precision = ROUNDING * np.abs(real[index]).max()
                doubled = _same(real[index][::2], real[index][1::2], precision)
                blocks[index] = replace(blocks[index], wigner_type="b" if doubled else "a")
    # The level with the most room around it has the cleanest states.
    multiplets = tuple(spaces.multiplet(m[room[m].argmax()]) for m in members)
    for states in multiplets:
        states.setflags(write=False)
    return Commutant(tuple(blocks), dimensions, multiplets)


def _partners(
    spaces: Eigenspaces, members: list[Ints], dimensions: Sequence[int], generic: _Element
) -> list[int] | None:
    """Return where an anti-unitary operation takes each block; None if there is no such operation.

    It keeps the terms and conjugates the weights, so it takes a block to the one that has the
    block's spectrum under the conjugated weights.
    """
    levels, partners = spaces.levels, []
    conjugated = _spectra(spaces, members, replace(generic, weights=generic.weights.conj()))
    lowest = np.array([levels.energies[m[0]] for m in members])
    precision = _SPECTRAL_ERRORS * levels.tolerance
    for spectrum, dimension in zip(conjugated, dimensions, strict=True):
        near = np.flatnonzero(np.abs(lowest - spectrum[0]) <= precision).tolist()
        alike = (k for k in near if _same(spectrum, levels.energies[members[k]], precision))
        if (partner := next(alike, None)) is None or dimensions[partner] != dimension:
            return None
        partners.append(partner)
    return partners if [partners[p] for p in partners] == list(range(len(partners))) else None


def _spectra(spaces: Eigenspaces, members: list[Ints], element: _Element) -> list[Reals]:
    """Return the m_α eigenvalues of an element in each block."""
    columns = spaces.levels.multiplicities
    homes = [int(np.where(columns[m[0]] > 0, columns[m[0]], np.inf).argmin()) for m in members]
    matrices = {s: element.within(spaces.sectors, s, spaces.vectors[s]) for s in set(homes)}
    spectra = []
    for levels, home in zip(members, homes, strict=True):
        inside = np.isin(spaces.level_of[home], levels)
        spectra.append(
            eigvalsh(matrices[home][np.ix_(inside, inside)])[:: columns[levels[0], home]]
        )
    return spectra


def _same(first: Reals, second: Reals, precision: float) -> bool:
    return len(first) == len(second) and np.abs(first - second).max() <= precision
