"""Building models in Python. The arguments are the keys of a protocol file, checked alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from xsff_qc._base import InputError, located, parse_list, parse_number
from xsff_qc.models._model import Model
from xsff_qc.models.foreign._read import StaticList, is_foreign, is_static_list
from xsff_qc.models.foreign._to_tables import (
    charge_entry,
    generator_entry,
    is_labelled,
    term_entry,
)
from xsff_qc.models.lattices._graphs import graph_sites, site_lists
from xsff_qc.models.tables._build import build_model
from xsff_qc.models.tables._rounding import array_numbers, sizes_of


def term(
    operator: Any,
    *,
    coupling: complex | str | Mapping[str, Any] | Iterable[Any] | Callable[[float], Any] = 1.0,
    on: Any = None,
    offsets: Sequence[int] | None = None,
    shared: bool = False,
    hermitian_conjugate: bool = False,
    name: str | None = None,
    pauli: int | None = None,
) -> dict[str, Any]:
    """Describe one term for ``define_model``. By default it is placed wherever it fits.

    Args:
        operator: A matrix, which covers k sites if its size is q^k, the first site leftmost in
            the Kronecker product; names on consecutive sites, such as ``"Z Z"``; or a list of
            products ``[coefficient, operator, …]``. Or Qiskit's ``SparsePauliOp``, ``Pauli``,
            ``SparseObservable``, ``Operator`` or labels, ``"XZ"`` and ``[("XZ", 1.0)]``. Qiskit's
            qubit k is the term's site k, so its labels read from the right: ``"XZ"`` is Z, then
            X. One as wide as the model is placed once. Or an OpenFermion operator or a QuSpin
            static list, which is placed once, on the sites that it names.
        coupling: A number, ``{"normal": [mean, deviation]}``, ``{"uniform": [low, high]}``, a
            list with one of these for each copy, or a function of the distance, such as
            ``"1/r^2"`` or ``lambda r: r**-2``. A complex one needs ``hermitian_conjugate``.
        on: The sites of each copy, such as ``[[0, 2], [1, 3]]``, as any iterable; a networkx or
            rustworkx graph or its edges; or a name such as ``"bonds"`` or ``"pairs"``.
        offsets: The sites of a copy relative to its start, such as ``[0, 2]``.
        shared: Draw one coupling for all copies, not one for each.
        hermitian_conjugate: Add the Hermitian conjugate.
        name: What errors call the term.
        pauli: For a QuSpin static list on spins ½, the ``pauli`` of its basis: 1 (the default,
            as in QuSpin), 0 or −1.

    Returns:
        The keys of one ``[[model.terms]]`` entry.

    Examples:
        >>> term("Z Z", coupling=0.5, on="bonds")
        {'products': [[1, 'Z', 'Z']], 'coupling': 0.5, 'on': 'bonds'}
    """
    products: Any
    if is_static_list(operator):
        products = StaticList(operator, 1 if pauli is None else pauli)
    elif pauli is not None:
        raise InputError("pauli goes with a QuSpin static list only.")
    elif isinstance(operator, str):
        products = [[1, *operator.split()]]
    elif is_foreign(operator) or _is_products(operator):
        products = operator
    elif hasattr(operator, "num_qubits"):
        raise InputError(
            f"A Qiskit {type(operator).__name__} cannot be a term. Convert it to a SparsePauliOp "
            "or an Operator."
        )
    else:
        products = [[1, operator]]
    if isinstance(coupling, Iterable) and not isinstance(coupling, str | Mapping | Sequence):
        coupling = np.array(coupling) if hasattr(coupling, "tolist") else list(coupling)
    table = {"name": name, "products": products, "coupling": coupling}
    table |= {"on": site_lists(on), "offsets": offsets}
    flags = {"shared": shared, "hermitian_conjugate": hermitian_conjugate}
    return _given(table) | {key: flag for key, flag in flags.items() if flag}


def define_model(
    *,
    sites: int | None = None,
    terms: Iterable[Mapping[str, Any]] = (),
    circuit: Any = None,
    dimension: int | Sequence[int] | None = None,
    generators: Sequence[Any] | None = None,
    charges: Sequence[Any] | None = None,
    sectors: Mapping[str, Mapping[str, complex]] | None = None,
    operators: Mapping[str, Any] | None = None,
    statistics: str | Sequence[str] = "spin",
    particles: int | None = None,
    periodic: bool | Sequence[bool] = False,
    lattice: Any = None,
    size: int | Sequence[int] | None = None,
    fixed: Mapping[str, float] | Sequence[Mapping[str, Any]] | None = None,
    constraints: Iterable[Mapping[str, Any] | str] | None = None,
    verbatim: bool | None = None,
    notes: Sequence[str] | None = None,
    rounding: float | None = None,
) -> Model:
    """Build H = Σ coupling × term, with the symmetry N that is already known.

    Args:
        sites: How many there are. A lattice's size or a graph says it too.
        terms: Each made by ``term``.
        circuit: In place of terms, one Floquet period: a ``QuantumCircuit``, an OpenQASM file or
            its text. Its active qubits are the sites, and its unbound parameters the disorder.
        dimension: The dimension of every site, or a list that repeats along the sites.
        generators: Of N. Each is an on-site unitary (a matrix, a name, or an expression such as
            ``"exp(i*pi*Sx)"``), a Pauli string, a permutation's name such as ``"translation"``,
            or a mapping with the keys ``name``, ``operator`` or ``operators``, and
            ``permutation``.
        charges: Diagonal on-site operators whose sums over the sites are conserved, or such sums
            as a ``SparsePauliOp``.
        sectors: Labels, each with the characters that single it out: ``{"even": {"Z": 1}}``.
        operators: Matrices or expressions by name, beside the predefined ones.
        statistics: ``"spin"``, ``"fermion"`` or ``"boson"``, or a list that repeats along the
            sites.
        particles: Keep only the states with this many fermions or bosons.
        periodic: Let terms wrap around the ends; or one flag for each direction of a lattice.
        lattice: ``"chain"``, ``"ladder"``, ``"square"``, ``"triangular"``, ``"honeycomb"``,
            ``"kagome"``, a list of bonds or a graph.
        size: The lattice's cells along each direction.
        fixed: Keep only the states where these sums over the sites hold: ``{"Sz": 0}``.
        constraints: Diagonal terms. Keep only the states on which every copy is zero.
        verbatim: Take every number as written: restore no rounded value, and drop no zero.
        notes: Remarks for the result.
        rounding: The relative error of the entries.

    Returns:
        The model, which ``run``, ``make_protocol`` and ``find_symmetries`` take.

    Examples:
        >>> exchange = term([[1, "Sx", "Sx"], [1, "Sy", "Sy"], [1, "Sz", "Sz"]])
        >>> model = define_model(lattice="square", size=[3, 2], dimension=2, terms=[exchange])
        >>> len(model.space.dimensions), len(model.terms)
        (6, 7)
    """
    sites = graph_sites(lattice) if sites is None else sites
    keys: dict[str, Any] = {"sites": sites, "dimension": dimension, "circuit": circuit}
    keys |= {"statistics": statistics, "particles": particles, "periodic": periodic}
    keys |= {"lattice": site_lists(lattice), "size": size, "fixed": fixed}
    keys |= {"constraints": constraints, "verbatim": verbatim, "notes": notes, "rounding": rounding}
    symmetry = {"generators": generators, "charges": charges, "sectors": sectors}
    return _build(_given(keys), terms, operators, symmetry)


def builtin_model(
    name: str,
    *,
    sites: int,
    terms: Iterable[Mapping[str, Any]] = (),
    generators: Sequence[Any] | None = None,
    charges: Sequence[Any] | None = None,
    **parameters: Any,
) -> Model:
    """Build one of the built-in models, by default with the paper's couplings.

    Args:
        name: ``obrien-fendley``, ``kennedy-tasaki``, ``ashkin-teller``, ``torus``, ``xyz``,
            ``hubbard`` or ``bose-hubbard``.
        sites: How many there are.
        terms: Terms to add, each made by ``term``.
        generators: With ``charges``, a known symmetry in place of the model's own.
        charges: As in ``define_model``.
        parameters: The model's own, such as ``theta=0.3`` or ``J={"normal": [1, 0.5]}``, and
            ``fixed`` and ``constraints`` as in ``define_model``.

    Returns:
        The model, with its own N unless another is given.

    Examples:
        >>> builtin_model("hubbard", sites=3, U=2).space.dimensions
        (4, 4, 4)
    """
    symmetry = {"generators": generators, "charges": charges}
    return _build({"name": name, "sites": sites, **parameters}, terms, None, symmetry)


def _given(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def _is_products(operator: object) -> bool:
    """Tell products from the rows of a matrix: theirs end in a name or a matrix, not a number."""
    if not isinstance(operator, list | tuple):
        return False
    try:
        for row in operator:
            parse_number(parse_list(row)[-1])
    except (InputError, IndexError):
        return True
    return False


def _entries(given: Any) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if is_list and not hasattr(given, "num_qubits") else [given]


def _build(
    keys: dict[str, Any],
    terms: Iterable[Mapping[str, Any]],
    operators: Mapping[str, Any] | None,
    symmetry: dict[str, Any],
) -> Model:
    own = list(operators) if isinstance(operators, Mapping) else []
    lists = {"terms": _entries(terms), "constraints": _entries(keys.pop("constraints", ()))}

    @cache
    def bare() -> Model:
        """The sites alone, on which it depends where another library's operator goes."""
        sites = {key: value for key, value in keys.items() if key != "fixed"}
        return build_model(sites | {"terms": [] if "circuit" in keys else [term("I")]}, {})[0]

    given = set(array_numbers([keys, lists, operators, symmetry]))
    for key, entries in lists.items():
        for index, entry in enumerate(entries):
            if key == "constraints" and isinstance(entry, str):
                continue
            if not isinstance(entry, Mapping):
                raise InputError(f"{key}[{index}]: Wrap each operator in term(…).")
            if is_foreign(entry.get("products")) or is_labelled(entry.get("products"), own):
                sites = bare()
                with located(f"{key}[{index}]"):
                    entries[index] = _given(term_entry(entry, sites, own))
                if not is_labelled(entry["products"], own):
                    given.update(sizes_of([row[0] for row in entries[index]["products"]]).tolist())
                    given.update(array_numbers(entries[index]))
    for key, convert in (("generators", generator_entry), ("charges", charge_entry)):
        if symmetry[key] is not None:
            entries = symmetry[key]
            single = isinstance(entries, str | Mapping) or is_foreign(entries, lists=False)
            with located(key):
                listed = [entries] if single else parse_list(entries)
            symmetry[key] = [convert(e, bare, own, f"{key}[{k}]") for k, e in enumerate(listed)]
    side = _given({"operators": operators, "symmetry": _given(symmetry) or None})
    given.update(array_numbers(symmetry))
    keys |= {key: entries for key, entries in lists.items() if entries}
    return build_model(keys, side, given=given)[0]
