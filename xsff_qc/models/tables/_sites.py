"""From the keys of ``[model]`` to the sites, and to which of their states are kept."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, InputError, located
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.models._matrices import local_matrix
from xsff_qc.models._term import ONE, Distribution, Term
from xsff_qc.models.hilbert._space import MAX_LEVELS, FixedCharge, LocalConstraint, Space
from xsff_qc.models.hilbert._states import refuse_if_empty
from xsff_qc.models.lattices._lattice import with_adjoints
from xsff_qc.models.tables._copies import Context, own_context, term_copies
from xsff_qc.models.tables._generators import build_charge
from xsff_qc.models.tables._schema import FixedTable, ModelTable, OwnModelTable, TermTable
from xsff_qc.models.tables._terms import family_name

_MAX_CONSTRAINT_STATES = 2**16


def _repeated(value: Any, sites: int, key: str) -> list[Any]:
    cell = value if isinstance(value, list) else [value]
    if not cell or sites % len(cell):
        raise InputError(
            f"model.{key}: It lists {len(cell)} sites, but there are {sites}. "
            "List every site, or a unit cell that divides them."
        )
    return cell * (sites // len(cell))


def _default_dimension(kinds: set[str], particles: int | None) -> int:
    if kinds == {"fermion"}:
        return 2
    if kinds == {"boson"} and particles:
        if particles >= MAX_LEVELS:
            raise InputError(
                f"model.particles: A site holds at most {MAX_LEVELS - 1} bosons, which is the "
                "limit. Give the sites' dimension."
            )
        return particles + 1
    if len(kinds) > 1:
        raise InputError("model.dimension: Give it beside a list of statistics, such as [4, 2].")
    raise InputError(
        "model: Give the sites' dimension (2 for qubits), or the name of a built-in model: "
        f"{', '.join(BUILTINS)}."
    )


def own_space(table: OwnModelTable, sites: int) -> Space:
    """Return the space of a user's own model, before ``fixed`` and ``constraints``."""
    kinds, particles = _repeated(table.statistics, sites, "statistics"), table.particles
    given = table.dimension
    dimension = _default_dimension(set(kinds), particles) if given is None else given
    dimensions = _repeated(dimension, sites, "dimension")
    for q, kind in zip(dimensions, kinds, strict=True):
        if kind == "fermion" and q & (q - 1) and q != 3:
            raise InputError(
                "model.dimension: A fermion site has dimension 2 (spinless), 3 (t-J), 4 (spinful) "
                f"or another power of two, not {q}."
            )
    space = Space(tuple(dimensions), tuple(kinds), particles)
    if particles is not None:
        if set(kinds) == {"spin"}:
            raise InputError(
                'model.particles: It needs statistics = "boson" or "fermion". For spins, write '
                "fixed = { Sz = 0 }."
            )
        if particles > (room := round(sum(map(max, space.fixed_charges[0].charge.values)))):
            raise InputError(f"model.particles: The sites hold at most {room}, not {particles}.")
    return space


def _fixed_charges(fixed: Any, context: Context) -> tuple[FixedCharge, ...]:
    if isinstance(fixed, dict):
        entries = [(f".{key}", FixedTable(operator=key, value=v)) for key, v in fixed.items()]
    else:
        entries = [(f"[{index}]", entry) for index, entry in enumerate(fixed or ())]
    return tuple(
        FixedCharge(build_charge(entry, f"model.fixed{key}", f"fixed{key}", context), entry.value)
        for key, entry in entries
    )


def _constraint(term: Term, space: Space) -> LocalConstraint:
    shape = tuple(space.dimensions[site] for site in term.sites)
    if math.prod(shape) > _MAX_CONSTRAINT_STATES:
        raise InputError(
            f"A copy on {len(shape)} sites has too many states; the limit is "
            f"{_MAX_CONSTRAINT_STATES:,}. For a sum over all sites, use model.fixed."
        )
    matrix = local_matrix(space, term).tocoo()
    scale = max(
        abs(p.coefficient) * math.prod(np.abs(f.matrix).max() for f in p.factors)
        for p in term.products
    )
    nonzero = np.abs(matrix.data) > INPUT_ROUNDING * scale
    if (matrix.row != matrix.col)[nonzero].any():
        raise InputError(
            "A constraint must be diagonal. Write the model in the basis where it is, such as "
            "with X and Z exchanged."
        )
    allowed = np.ones(math.prod(shape), dtype=np.bool_)
    allowed[matrix.row[nonzero]] = False
    if not allowed.any():
        raise InputError(
            f"It is zero on no state of the sites {list(term.sites)}. States are kept where it "
            'vanishes, so subtract the value wanted: [[1, "Z", "Z"], [-1, "I"]] keeps ZZ = 1.'
        )
    return LocalConstraint(term.family, term.sites, shape, allowed.tobytes())


def _constraints(tables: Sequence[TermTable], context: Context) -> tuple[LocalConstraint, ...]:
    constraints = []
    for index, table in enumerate(tables):
        place, name = f"model.constraints[{index}]", family_name(table, index, "constraints")
        with located(place):
            scale = table.coupling
            plain = isinstance(scale, Distribution) and scale.kind == "constant"
            if table.shared or not plain or not scale.parameters[0]:
                raise InputError("Each copy vanishes by itself, so it takes no coupling or shared.")
            for copy in term_copies(table, own_context(table, context), place):
                products = copy.products
                products = with_adjoints(products) if table.hermitian_conjugate else products
                constraints.append(_constraint(Term(name, tuple(products), ONE), context.space))
    return tuple(constraint for constraint in constraints if not constraint.allowed.all())


def kept_space(table: ModelTable, context: Context) -> Space:
    """Return the context's space with the table's fixed charges and constraints."""
    space = replace(
        context.space,
        fixed=_fixed_charges(table.fixed, context),
        constraints=_constraints(table.constraints, context),
    )
    with located("model"):
        refuse_if_empty(space)
    return space
