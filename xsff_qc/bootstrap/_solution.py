"""What the solver is asked, and what it returns."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from xsff_qc._base import Complexes, InputError, Ints

NamingStatus = Literal["named", "no-group", "beyond-catalogue"]

LARGEST_RANK = 64
"""The last rank that can be searched, and whose fusion tensor is written out."""
LARGEST_MULTIPLICITY = 32


@dataclass(frozen=True)
class SearchLimits:
    """Bounds on the search. A search that one of them cuts short is never called complete.

    Attributes:
        rank: List every linear solution of this rank in place of the minimal ones.
        max_rank: The last rank to try. None allows what the known group's size calls for.
        max_multiplicity: The largest entry of a branching matrix. None derives it from the data.
        time_limit: In seconds.
        certify: Whether a run also finds the terms' blocks and operators. The solver ignores it.
        tolerance: The largest relative change of a term that counts as none; None is the default.
            The solver ignores it too.
    """

    rank: int | None = None
    max_rank: int | None = None
    max_multiplicity: int | None = None
    time_limit: float = 50.0
    certify: bool = True
    tolerance: float | None = None


def check_limits(limits: SearchLimits) -> None:
    """Raise `InputError` for a limit that no search can have."""
    for name, value, largest in (
        ("rank", limits.rank, LARGEST_RANK),
        ("max_rank", limits.max_rank, LARGEST_RANK),
        ("max_multiplicity", limits.max_multiplicity, LARGEST_MULTIPLICITY),
    ):
        if value is not None and not 1 <= value <= largest:
            raise InputError(f"{name} is {value}; it must lie between 1 and {largest}.")
    if not limits.time_limit > 0:
        raise InputError(f"time_limit is {limits.time_limit}; it must be above 0 seconds.")


@dataclass(frozen=True)
class NamedGroup:
    """A group's name and its place in the Small Groups library."""

    name: str
    small_group_id: tuple[int, int]


@dataclass(frozen=True, eq=False)
class FiniteSolution:
    """A finite hidden group G, through its irreps α. The unit, where there is one, is α = 0.

    Attributes:
        order: |G|, anti-unitary elements included.
        dimensions: d_α.
        branching: b_λα. A projective solution repeats each column as often as it occurs.
        groups: The catalogue's groups that fit. For a projective solution they are the central
            extensions, and for a corepresentation the magnetic groups.
        status: ``no-group`` if the catalogue is complete here and none of its groups fits.
        fusion: N_ij^k by (i, j, k); None where there is no unit, or past `LARGEST_RANK`.
        characters: χ_α(c), the identity's class first; None for a projective solution.
        character_text: The same values written exactly, such as ``ω`` or ``(1+√5)/2``.
        class_sizes: Of the classes, or of the magnetic classes; None for a projective solution.
        wigner_types: ``a``, ``b`` or ``c`` for each corepresentation.
        kramers: ν, which is 2 if Kramers degeneracy doubles every level. A level then occurs
            ν b_λα times in sector λ.
        assumptions: What must hold, beyond the data, for this solution to be right.
        quotients: For a projective solution whose irreps were counted, G itself: each of
            ``groups`` without its phases.
        charge_values: If counted irreps fit a U(1) in place of a cyclic subgroup Z_k that N does
            not contain, k. A charge with k values at this size gives the same count.
        leaves_degeneracies: Whether it fits a Gram matrix, but the plateaus beside that have more
            degeneracy than it forces.
        may_be_others: Whether a group that is not named may act with these projective irreps.
        algebra, name, roots, multiplets, counts, discrete, pooled, by_weights: Empty or false.
            They describe a `LieSolution`.
    """

    kind: Literal["linear", "corepresentation", "projective"]
    order: int
    dimensions: tuple[int, ...]
    branching: Ints
    groups: tuple[NamedGroup, ...]
    status: NamingStatus
    fusion: Ints | None = None
    characters: Complexes | None = None
    character_text: tuple[tuple[str, ...], ...] | None = None
    class_sizes: tuple[int, ...] | None = None
    wigner_types: tuple[str, ...] | None = None
    kramers: int = 1
    assumptions: tuple[str, ...] = ()
    quotients: tuple[NamedGroup, ...] | None = None
    charge_values: int | None = None
    leaves_degeneracies: bool = False
    may_be_others: bool = False

    algebra: ClassVar[None] = None
    name: ClassVar[None] = None
    labels: ClassVar[tuple[()]] = ()
    block_dimensions: ClassVar[tuple[()]] = ()
    roots: ClassVar[tuple[()]] = ()
    multiplets: ClassVar[tuple[()]] = ()
    counts: ClassVar[tuple[()]] = ()
    discrete: ClassVar[tuple[()]] = ()
    pooled: ClassVar[bool] = False
    by_weights: ClassVar[bool] = False


@dataclass(frozen=True, eq=False)
class LieSolution:
    """A compact Lie group whose maximal torus is the known U(1) charges.

    Attributes:
        algebra: Such as ``su(2)+su(2)``, or ``u(1)`` if the charges do not grow.
        name: The global form, such as ``SO(4)``.
        roots: Every root, as a change in each charge.
        multiplets: A label for each irrep α that occurs.
        dimensions: d_α.
        counts: m_α, how often each occurs.
        branching: b_λα.
        discrete: Degeneracies that the algebra leaves unexplained, in words.
        assumptions: What must hold, beyond the data, for this solution to be right.
        groups: The finite group beside the algebra, where explicit operators show one.
        order: Its order.
        pooled: Whether some sectors share a charge, and so repeat its row of ``branching``.
        by_weights: Whether the multiplets are named by highest weights, and not merely numbered.
        status, fusion, characters, character_text, class_sizes, wigner_types, quotients,
            charge_values, leaves_degeneracies, may_be_others: None or false, and ``kramers`` is 1.
            They describe a `FiniteSolution`.
    """

    algebra: str
    name: str
    roots: tuple[tuple[float, ...], ...]
    multiplets: tuple[str, ...]
    dimensions: tuple[int, ...]
    counts: tuple[int, ...]
    branching: Ints
    discrete: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    kind: Literal["lie"] = "lie"
    groups: tuple[NamedGroup, ...] = ()
    order: int | None = None
    pooled: bool = False
    by_weights: bool = True

    status: ClassVar[None] = None
    labels: ClassVar[tuple[()]] = ()
    block_dimensions: ClassVar[tuple[()]] = ()
    fusion: ClassVar[None] = None
    characters: ClassVar[None] = None
    character_text: ClassVar[None] = None
    class_sizes: ClassVar[None] = None
    wigner_types: ClassVar[None] = None
    kramers: ClassVar[int] = 1
    quotients: ClassVar[None] = None
    charge_values: ClassVar[None] = None
    leaves_degeneracies: ClassVar[bool] = False
    may_be_others: ClassVar[bool] = False


@dataclass(frozen=True, eq=False)
class FusionSolution:
    """Simple operators that span the commutant and form no group. The unit is a = 0.

    Attributes:
        name: Such as ``Fibonacci``. It names the rules, which several categories can share.
        dimensions: d_a of each simple operator, which need not be whole.
        fusion: N_ab^c of the simple operators.
        labels: A short name for each.
        branching: b_λα, with a column for each block α.
        block_dimensions: d_α, the degeneracy of a level in each block.
        assumptions: What the name leaves open.
        order, groups, status and the other attributes of a `FiniteSolution` or a `LieSolution`:
            None, empty or false, and ``kramers`` is 1.
    """

    name: str
    dimensions: tuple[float, ...]
    fusion: Ints
    labels: tuple[str, ...]
    branching: Ints
    block_dimensions: tuple[int, ...]
    assumptions: tuple[str, ...] = ()
    kind: Literal["fusion"] = "fusion"

    order: ClassVar[None] = None
    groups: ClassVar[tuple[()]] = ()
    status: ClassVar[None] = None
    characters: ClassVar[None] = None
    character_text: ClassVar[None] = None
    class_sizes: ClassVar[None] = None
    wigner_types: ClassVar[None] = None
    kramers: ClassVar[int] = 1
    quotients: ClassVar[None] = None
    charge_values: ClassVar[None] = None
    leaves_degeneracies: ClassVar[bool] = False
    may_be_others: ClassVar[bool] = False
    algebra: ClassVar[None] = None
    roots: ClassVar[tuple[()]] = ()
    multiplets: ClassVar[tuple[()]] = ()
    counts: ClassVar[tuple[()]] = ()
    discrete: ClassVar[tuple[()]] = ()
    pooled: ClassVar[bool] = False
    by_weights: ClassVar[bool] = False


Solution = FiniteSolution | LieSolution | FusionSolution


@dataclass(frozen=True)
class Rejection:
    """A candidate that the search turned down, and why.

    Attributes:
        code: The kind of reason, where a program needs it. ``forces-too-much`` is a group that
            gives the Gram matrix, but more degeneracy than the plateaus have.
    """

    candidate: str
    reason: str
    code: str = ""


@dataclass(frozen=True, eq=False)
class Search:
    """The solutions, best supported first.

    Attributes:
        rejected: The most instructive candidates that failed.
        limits_hit: A sentence for each limit that cut the search short, naming its option.
    """

    solutions: tuple[Solution, ...]
    rejected: tuple[Rejection, ...] = ()
    limits_hit: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        """Whether no limit cut the search short."""
        return not self.limits_hit
