"""Building models in Python. The arguments are the keys of a protocol file, checked alike."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np

from xsff_qc._base import InputError, fold, located, parse_list, parse_number
from xsff_qc.models._model import Model
from xsff_qc.models.foreign._read import StaticList, is_foreign, is_static_list
from xsff_qc.models.foreign._to_tables import (
    Host,
    charge_entry,
    generator_entry,
    is_labelled,
    term_entry,
)
from xsff_qc.models.foreign._whole import hamiltonian_model
from xsff_qc.models.lattices._graphs import (
    GraphSites,
    lattice_numbering,
    numbered_sites,
    numbering,
    site_lists,
    with_weights,
)
from xsff_qc.models.tables._build import build_model, rebuild_model
from xsff_qc.models.tables._recipe import model_tables
from xsff_qc.models.tables._rounding import array_numbers, sizes_of
from xsff_qc.models.tables._values import parse_size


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
            X. One as wide as the model is placed once. Or an operator of OpenFermion,
            PennyLane or Cirq or a QuSpin static list, which is placed once, on the sites that it
            names.
        coupling: A number, ``{"normal": [mean, deviation]}``, ``{"uniform": [low, high]}``, a
            list with one of these for each copy, or a function of the distance, such as
            ``"1/r^2"`` or ``lambda r: r**-2``. A complex one needs ``hermitian_conjugate``.
        on: The sites of each copy, such as ``[[0, 2], [1, 3]]``, as any iterable; a networkx or
            rustworkx graph or its edges, whose weights multiply the coupling; or a name such as
            ``"bonds"`` or ``"pairs"``.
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
    hamiltonian: Any = None,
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
    spinful: bool = False,
) -> Model:
    """Build H = Σ coupling × term, with the symmetry N that is already known.

    Args:
        hamiltonian: A whole one, in place of ``terms`` or before them: a Pauli sum of Qiskit,
            OpenFermion, PennyLane or Cirq, a dictionary of labels, one of OpenFermion's other
            operators, or a matrix. A matrix is on qubits unless ``dimension`` is given, with site 0
            leftmost in the Kronecker product; in Qiskit's ``Operator`` it is rightmost.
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
            ``"kagome"``, a list of bonds, a graph or a ``CouplingMap``. A graph's nodes are the
            sites in sorted order, and its weights multiply the couplings on ``"bonds"``.
        size: The lattice's cells along each direction.
        fixed: Keep only the states where these sums over the sites hold: ``{"Sz": 0}``.
        constraints: Diagonal terms. Keep only the states on which every copy is zero.
        verbatim: Take every number as written: restore no rounded value, and drop no zero.
        notes: Remarks for the result.
        rounding: The relative error of the entries.
        spinful: Read the fermion modes 2j and 2j + 1 of ``hamiltonian`` as ↑ and ↓ of site j.

    Returns:
        The model, which ``run``, ``make_protocol`` and ``find_symmetries`` take.

    Examples:
        >>> exchange = term([[1, "Sx", "Sx"], [1, "Sy", "Sy"], [1, "Sz", "Sz"]])
        >>> model = define_model(lattice="square", size=[3, 2], dimension=2, terms=[exchange])
        >>> len(model.space.dimensions), len(model.terms)
        (6, 7)
    """
    keys: dict[str, Any] = {"sites": sites, "dimension": dimension, "circuit": circuit}
    keys |= {"statistics": statistics, "particles": particles, "periodic": periodic}
    keys |= {"size": size, "fixed": fixed}
    keys |= {"constraints": constraints, "verbatim": verbatim, "notes": notes, "rounding": rounding}
    symmetry = {"generators": generators, "charges": charges, "sectors": sectors}
    placed, site = _lattice_keys(lattice, sites, size)
    if "notes" in placed:
        placed["notes"] += notes or ()
    keys = _given(keys | placed)
    whole = None
    if hamiltonian is not None:
        whole = hamiltonian_model(hamiltonian, dimension, spinful)
        keys = _with_hamiltonian(whole, keys)
    elif spinful:
        raise InputError(
            'spinful goes with a whole Hamiltonian. For terms, give statistics="fermion" and '
            "dimension=4."
        )
    return _build(keys, terms, operators, symmetry, site, whole)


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
    site: Mapping[Any, int] | None = None,
    whole: Model | None = None,
) -> Model:
    """Convert other libraries' operators, and build the tables' model.

    Args:
        site: Of each labelled node of the lattice.
        whole: A Hamiltonian whose terms and operators come first.
    """
    lists = {"terms": _entries(terms), "constraints": _entries(keys.pop("constraints", ()))}
    given = set(array_numbers([keys, lists, operators, symmetry]))

    @cache
    def bare() -> Model:
        sites = {key: value for key, value in keys.items() if key != "fixed"}
        return build_model(sites | {"terms": [] if "circuit" in keys else [term("I")]}, {})[0]

    host = Host(bare, list(operators) if isinstance(operators, Mapping) else [], site or {})
    for key, entries in lists.items():
        for index, entry in enumerate(entries):
            if key == "terms" or not isinstance(entry, str):
                entries[index] = _entry(entry, host, given, key, f"{key}[{index}]")
    for key, convert in (("generators", generator_entry), ("charges", charge_entry)):
        if symmetry[key] is not None:
            entries = symmetry[key]
            single = isinstance(entries, str | Mapping) or is_foreign(entries, lists=False)
            with located(key):
                listed = [entries] if single else parse_list(entries)
            symmetry[key] = [convert(e, host, f"{key}[{k}]") for k, e in enumerate(listed)]
    side = _given({"operators": operators, "symmetry": _given(symmetry) or None})
    given.update(array_numbers(symmetry))
    keys |= {key: entries for key, entries in lists.items() if entries}
    if host.notes:
        keys["notes"] = [*keys.get("notes", ()), *host.notes]
    if whole is None:
        return build_model(keys, side, given=given)[0]
    own = model_tables(whole)
    keys["terms"] = [*own["model"]["terms"], *lists["terms"]]
    if named := {**own.get("operators", {}), **(operators or {})}:
        side["operators"] = named
    if lists["terms"] or operators or keys["sites"] != own["model"]["sites"]:
        return build_model(keys, side)[0]
    return (
        whole
        if keys == own["model"] and not _given(symmetry)
        else rebuild_model(whole, keys, side)[0]
    )


def _entry(entry: Any, host: Host, given: set[float], key: str, place: str) -> Mapping[str, Any]:
    """Return a term in the words of a table, and add its untyped numbers to ``given``."""
    if not isinstance(entry, Mapping) or is_foreign(entry):
        raise InputError(f"{place}: Wrap each operator in term(…).")
    on, operator = entry.get("on"), entry.get("products")
    if on is not None and (host.site or isinstance(on, GraphSites)):
        sites = len(host.bare().space.dimensions)
        with located(f"{place}.on"):
            entry = with_weights({**entry, "on": numbered_sites(on, host.site, sites)}, "on")
    typed = is_labelled(operator, host.own)
    if typed or is_foreign(operator):
        host.bare()  # whose errors are not this term's
        with located(place):
            entry = _given(term_entry(entry, host, is_constraint=key == "constraints"))
        if not typed:
            given.update(sizes_of([row[0] for row in entry["products"]]).tolist())
            given.update(array_numbers(entry))
    return entry


def _lattice_keys(lattice: Any, sites: Any, size: Any) -> tuple[dict[str, Any], dict[Any, int]]:
    """Return the keys that a lattice gives, and the site of each of its labelled nodes."""
    bonds = site_lists(lattice)
    if isinstance(bonds, str) and fold(bonds) == "square" and size is not None:
        with located("model.size"):
            cells = parse_size(size)
        return {"lattice": bonds}, numbering(np.ndindex(*cells[:1], *cells[-1:]))
    if not isinstance(bonds, GraphSites):
        return {"lattice": bonds}, {}
    site = lattice_numbering(bonds, sites)
    keys: dict[str, Any] = {"lattice": bonds.renumbered(site)}
    if sites is None and "Edge" not in type(lattice).__name__:
        keys["sites"] = len(site)
    if any(isinstance(node, Integral) and node != k for node, k in site.items()):
        keys["notes"] = [
            f"The graph's nodes {reprlib.repr(list(site))} are the sites 0, 1, … in turn. `on` "
            "names nodes; permutations, operators of other libraries and results name sites."
        ]
    return keys, site


def _with_hamiltonian(whole: Model, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of a whole Hamiltonian but its terms, with the user's others added."""
    table = {key: value for key, value in model_tables(whole)["model"].items() if key != "terms"}
    if keys["statistics"] not in ("spin", table["statistics"]):
        raise InputError(
            f"statistics: This Hamiltonian is read on {table['statistics']} sites. For others, "
            "give it as a term: define_model(terms=[term(h)], …)."
        )
    table |= {k: v for k, v in keys.items() if k not in ("statistics", "dimension", "verbatim")}
    if table["periodic"] is False:  # the default, which `hamiltonian_model` leaves out
        del table["periodic"]
    table["notes"] = [*whole.notes, *keys.get("notes", ())]
    return table
