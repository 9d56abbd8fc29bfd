"""Building models in Python. The arguments are the keys of a protocol file, checked alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from xsff_qc._base import InputError, located, parse_list, parse_number, validate
from xsff_qc.models._build import build_model
from xsff_qc.models._lattice import windows
from xsff_qc.models._model import Model
from xsff_qc.models._tables import TermTable

_PAULI_NAMES = {"X": "sigma_x", "Y": "sigma_y", "Z": "sigma_z"}


def term(
    operator: Any,
    *,
    coupling: float | Mapping[str, Sequence[float]] = 1.0,
    on: Sequence[Sequence[int]] | None = None,
    offsets: Sequence[int] | None = None,
    shared: bool = False,
    hermitian_conjugate: bool = False,
    name: str | None = None,
) -> dict[str, Any]:
    """Describe one term for ``define_model``. By default it is placed wherever it fits.

    Args:
        operator: A matrix, which covers k sites if its size is q^k, the first site leftmost in
            the Kronecker product; names on consecutive sites, such as ``"Z Z"``; a list of
            products ``[coefficient, operator, …]``; or a Qiskit ``SparsePauliOp``. Qiskit's qubit
            k is the term's site k, so its labels read from the right: ``"XZ"`` is Z, then X. One
            as wide as the model is placed once.
        coupling: A number, ``{"normal": [mean, deviation]}`` or ``{"uniform": [low, high]}``.
        on: The sites of each copy, such as ``[[0, 2], [1, 3]]``.
        offsets: The sites of a copy relative to its start, such as ``[0, 2]``.
        shared: Draw one coupling for all copies, not one for each.
        hermitian_conjugate: Add the Hermitian conjugate.
        name: What errors call the term.
    """
    if isinstance(operator, str):
        products = [[1, *operator.split()]]
    elif _is_pauli_sum(operator) or _is_products(operator):
        products = operator
    elif hasattr(operator, "num_qubits"):
        raise InputError(
            f"A Qiskit {type(operator).__name__} cannot be a term. Convert it to a SparsePauliOp."
        )
    else:
        products = [[1, operator]]
    table = {"name": name, "products": products, "coupling": coupling, "on": on, "offsets": offsets}
    flags = {"shared": shared, "hermitian_conjugate": hermitian_conjugate}
    return _given(table) | {key: flag for key, flag in flags.items() if flag}


def define_model(
    *,
    sites: int,
    terms: Iterable[Mapping[str, Any]],
    dimension: int | Sequence[int] | None = None,
    generators: Sequence[Any] | None = None,
    charges: Sequence[Any] | None = None,
    sectors: Mapping[str, Mapping[str, complex]] | None = None,
    operators: Mapping[str, Any] | None = None,
    statistics: str = "spin",
    particles: int | None = None,
    periodic: bool = False,
) -> Model:
    """Build H = Σ coupling × term, with the symmetry N that is already known.

    Args:
        sites: How many there are.
        terms: Each made by ``term``.
        dimension: The levels of every site, or a list that repeats along the sites.
        generators: Of N. Each is an on-site unitary (a matrix, a name, or an expression such as
            ``"exp(i*pi*Sx)"``), ``"translation"``, ``"reflection"``, or a mapping with the keys
            ``name``, ``operator`` or ``operators``, and ``permutation``.
        charges: Diagonal on-site operators whose sums over the sites are conserved.
        sectors: Labels, each with the characters that single it out: ``{"even": {"Z": 1}}``.
        operators: Matrices or expressions by name, beside the predefined ones.
        statistics: ``"spin"``, ``"fermion"`` or ``"boson"``.
        particles: Keep only the states with this many fermions or bosons.
        periodic: Let terms wrap around the ends.
    """
    keys = {"sites": sites, "dimension": dimension, "statistics": statistics}
    keys |= {"particles": particles, "periodic": periodic}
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
        parameters: The model's own, such as ``theta=0.3`` or ``J={"normal": [1, 0.5]}``.
    """
    symmetry = {"generators": generators, "charges": charges}
    return _build({"name": name, "sites": sites, **parameters}, terms, None, symmetry)


def _given(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def _is_pauli_sum(operator: object) -> bool:
    return hasattr(operator, "paulis") and hasattr(operator, "to_list")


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


def _pauli_term(entry: Mapping[str, Any], bare: Model, periodic: bool) -> dict[str, Any]:
    """Rewrite a ``SparsePauliOp`` as products on the sites where it is not the identity."""
    operator, dimensions = entry["products"], bare.space.dimensions
    strings = [(label[::-1], coefficient) for label, coefficient in operator.to_list()]
    width = operator.num_qubits
    support = [k for k in range(width) if any(label[k] != "I" for label, _ in strings)] or [0]
    products = []
    for label, coefficient in strings:
        letters = [(label[site], slot) for slot, site in enumerate(support) if label[site] != "I"]
        factors = [f"{_PAULI_NAMES[letter]}@{slot}" for letter, slot in letters]
        products.append([coefficient, *(factors or ["I"])])
    table = validate(TermTable, {**entry, "products": products})
    if table.on is not None and table.offsets is not None:
        raise InputError("Give on or offsets, not both.")
    wraps = periodic and (width < len(dimensions) or table.offsets is not None)
    placements = table.on or windows(len(dimensions), table.offsets or range(width), periodic=wraps)
    if not placements or any(len(at) != width for at in placements):
        raise InputError(f"Its {width} qubits do not fit the sites given. Check sites and on.")
    on = [[at[k] for k in support] for at in placements]
    used = {q for site, q in enumerate(dimensions) if any(site in at for at in on)}
    if bare.space.statistics != "spin" or used - {2}:
        raise InputError("A SparsePauliOp needs spin sites of dimension 2. Give a matrix.")
    return _given({**entry, "products": products, "on": on, "offsets": None})


def _pauli_generator(entry: Any, sites: object) -> Any:
    """Rewrite a ``SparsePauliOp`` on one qubit, or one string on all, as on-site operators."""
    if not _is_pauli_sum(entry):
        return entry
    if entry.num_qubits == 1:
        return entry.to_matrix()
    (label, coefficient), *others = entry.to_list()
    if others or coefficient != 1 or entry.num_qubits != sites:
        raise InputError(
            "A SparsePauliOp generator is on one qubit, or one string on all with coefficient 1."
        )
    return {"name": label, "operators": [_PAULI_NAMES.get(p, "I") for p in label[::-1]]}


def _build(
    keys: dict[str, Any],
    terms: Iterable[Mapping[str, Any]],
    operators: Mapping[str, Any] | None,
    symmetry: dict[str, Any],
) -> Model:
    entries = (
        list(terms) if isinstance(terms, Iterable) and not isinstance(terms, Mapping) else [terms]
    )
    bare = None
    for index, entry in enumerate(entries):
        if not isinstance(entry, Mapping):
            raise InputError(f"terms[{index}]: Wrap each operator in term(…).")
        if _is_pauli_sum(entry.get("products")):
            # A Pauli sum's placement depends on the sites, so these are checked first.
            bare = bare or build_model(keys | {"terms": [term("I")]}, {})[0]
            periodic = bool(bare.recipe and bare.recipe["model"].get("periodic"))
            with located(f"terms[{index}]"):
                entries[index] = _pauli_term(entry, bare, periodic)
    if symmetry["generators"] is not None and not isinstance(symmetry["generators"], str | Mapping):
        with located("generators"):
            generators = parse_list(symmetry["generators"])
            symmetry["generators"] = [_pauli_generator(g, keys["sites"]) for g in generators]
    side = _given({"operators": operators, "symmetry": _given(symmetry) or None})
    return build_model(keys | ({"terms": entries} if entries else {}), side)[0]
