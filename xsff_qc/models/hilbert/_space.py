"""The Hilbert space as data: its sites, and which of their product states are kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from xsff_qc._base import ROUNDING, Ints, decimals

Statistics = Literal["spin", "fermion", "boson"]

MAX_SITES = 1024
MAX_LEVELS = 256


@dataclass(frozen=True)
class Charge:
    """A U(1) charge: the sum over sites j of ``values[j][digit]``."""

    name: str
    values: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class FixedCharge:
    """Keeps the states in which a charge has one value."""

    charge: Charge
    value: float


@dataclass(frozen=True)
class LocalConstraint:
    """Keeps the states whose digits on some distinct sites are allowed.

    Attributes:
        shape: The dimensions of those sites.
        table: The bytes of ``allowed``, which make the constraint hashable.
    """

    name: str
    sites: tuple[int, ...]
    shape: tuple[int, ...]
    table: bytes

    @property
    def allowed(self) -> np.ndarray:
        """Booleans, with one axis for the digit of each site."""
        return np.frombuffer(self.table, dtype=np.bool_).reshape(self.shape)


@dataclass(frozen=True)
class Space:
    """The Hilbert space. Basis states are in Kronecker order, with site 0 most significant.

    Attributes:
        dimensions: The dimension q of each site.
        statistics: One word where the sites agree, or else one for each; read ``site_statistics``.
            A boson's digit k holds k particles. The bits of a fermion's digit are its modes'
            occupations, the first mode most significant, so q = 3 is a t-J site. A basis state
            applies its creation operators with site 0 leftmost.
        particles: Fixes the number of fermions or, if there are none, of bosons.
        fixed: Other charges that have one value; ``fixed_charges`` has them all.
        constraints: Each must hold.
    """

    dimensions: tuple[int, ...]
    statistics: Statistics | tuple[Statistics, ...] = "spin"
    particles: int | None = None
    fixed: tuple[FixedCharge, ...] = ()
    constraints: tuple[LocalConstraint, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.statistics, str) and len(set(self.statistics)) == 1:
            object.__setattr__(self, "statistics", self.statistics[0])

    @cached_property
    def site_statistics(self) -> tuple[Statistics, ...]:
        """The statistics of each site."""
        kinds = self.statistics
        return (kinds,) * len(self.dimensions) if isinstance(kinds, str) else kinds

    @cached_property
    def has_fermions(self) -> bool:
        """Whether any site holds fermions."""
        return "fermion" in self.site_statistics

    @property
    def is_product(self) -> bool:
        """Whether every product state is kept."""
        return self.particles is None and not self.fixed and not self.constraints

    @cached_property
    def fixed_charges(self) -> tuple[FixedCharge, ...]:
        """Every charge that has one value, the number of particles included."""
        if self.particles is None:
            return self.fixed
        counted = next(k for k in ("fermion", "boson", "spin") if k in self.site_statistics)
        values = tuple(
            tuple((occupations(self, site) * float(kind == counted)).tolist())
            for site, kind in enumerate(self.site_statistics)
        )
        return (FixedCharge(Charge("particles", values), self.particles), *self.fixed)


def occupations(space: Space, site: int) -> Ints:
    """Return the number of particles in each digit of a site."""
    digits = np.arange(space.dimensions[site])
    is_fermion = space.site_statistics[site] == "fermion"
    return np.bitwise_count(digits).astype(np.int64) if is_fermion else digits


def parities(space: Space, site: int) -> Ints:
    """Return 1 for each digit of a site that holds an odd number of fermions, and else 0."""
    return (occupations(space, site) & 1) * (space.site_statistics[site] == "fermion")


def sites_alone(space: Space, sites: Sequence[int]) -> Space:
    """Return the whole product space of some sites, in the order given."""
    dimensions = tuple(space.dimensions[site] for site in sites)
    return Space(dimensions, tuple(space.site_statistics[site] for site in sites))


def digit_classes(space: Space, site: int) -> Ints:
    """Label a site's digits, alike where no fixed charge or constraint tells them apart."""
    q = space.dimensions[site]
    marks = [np.zeros(q), *(np.array(f.charge.values[site]) for f in space.fixed_charges)]
    for constraint in space.constraints:
        if site in constraint.sites:
            rows = np.moveaxis(constraint.allowed, constraint.sites.index(site), 0)
            marks.append(np.unique(rows.reshape(q, -1), axis=0, return_inverse=True)[1])
    rounded = np.column_stack(marks).round(decimals(ROUNDING))
    return np.unique(rounded, axis=0, return_inverse=True)[1]
