"""Testing an operator of the user's, in whichever form it comes."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, Complexes, InputError, located
from xsff_qc.certificate import (
    ConservedCharge,
    ProductOperation,
    SymmetryCheck,
    SymmetryOperator,
    check_on_states,
    check_on_strings,
    check_product,
)
from xsff_qc.models import (
    Model,
    PauliSum,
    Space,
    basis_states,
    is_circuit,
    is_dense_operator,
    is_matrix,
    is_pauli_sum,
    names_its_qubits,
    pauli_strings,
    pauli_sum,
    site_operators,
    site_order_matrix,
    sites_alone,
    sparse_matrix,
    sum_matrix,
)
from xsff_qc.protocol import Protocol, ProtocolSource, as_protocol, make_protocol
from xsff_qc.workflow._symmetries import with_tolerance

_QUICK_STATES, _MOST_STATES = 2**12, 2**18


def check_symmetry(
    model: ProtocolSource, operator: Any, *, tolerance: float | None = None
) -> SymmetryCheck:
    """Say whether an operator commutes with every term, and which term it changes most.

    Constant terms count in their sum, and a circuit as a whole period, which an anti-unitary
    operation must invert.

    Args:
        model: Anything that ``find_symmetries`` takes.
        operator: A matrix on all the states, with site 0 leftmost. Or a ``QuantumCircuit``, an
            ``Operator`` or a Pauli sum, in which qubit k is site k. Or a generator as
            ``define_model`` takes it, such as ``"X"`` or ``"translation"``. A Hermitian on-site
            operator that is not unitary, such as ``"Sz"``, stands for its sum over the sites. Or
            an operator of a certificate.
        tolerance: The largest relative change that counts as none; 1e-10 by default.

    Returns:
        ``holds``, the largest change as ``residual``, its ``term``, and all the ``changes``.

    Examples:
        >>> import xsff_qc as xq
        >>> xq.check_symmetry("ising-chain", "X").holds
        True
        >>> round(xq.check_symmetry("ising-chain", "Z").residual, 6)
        2.0
    """
    protocol = with_tolerance(as_protocol(model), tolerance)
    terms, bound = protocol.model, protocol.search.tolerance or INPUT_ROUNDING
    space, size = terms.space, math.prod(terms.space.dimensions)
    with located("operator"):
        operator = _read(operator, protocol)
        # Strings and product operations are checked at any size.
        if size > _QUICK_STATES and terms.period is None:
            if isinstance(operator, ProductOperation):
                product = check_product(terms, operator, bound)
                # It may still keep the terms within the kept states.
                if product or space.is_product or size > _MOST_STATES:
                    return product
            change = _on_strings(operator, space) if space.is_product else None
            if change and (check := check_on_strings(terms, change, bound)) is not None:
                return check
        if size > _MOST_STATES:
            raise InputError(
                f"Checking it takes about 2^{math.log2(size):.0f} states; the limit is "
                f"{_MOST_STATES:,}. Use fewer sites. A generator, a Pauli sum or a Clifford "
                "circuit is checked against terms at any size."
            )
        antiunitary = isinstance(operator, SymmetryOperator) and operator.antiunitary
        return check_on_states(terms, _on_states(operator, terms), bound, antiunitary=antiunitary)


def _read(operator: Any, protocol: Protocol) -> Any:
    """Return a `SymmetryOperator`, a `PauliSum`, a circuit, or a sparse matrix."""
    space = protocol.model.space
    sites = len(space.dimensions)
    if isinstance(operator, SymmetryOperator):
        if operator.space.dimensions != space.dimensions:
            raise InputError("It belongs to a model with other sites.")
        return operator
    if isinstance(operator, str) and len(operator) > 1 and set(operator) <= set("IXYZ"):
        operator = {operator: 1}
    if is_circuit(operator) or is_pauli_sum(operator) or names_its_qubits(operator):
        if not is_circuit(operator):
            strings = pauli_strings(operator)
            padded = max(sites * names_its_qubits(operator), strings.qubits)
            operator = PauliSum.from_letters(strings.letters(), padded)
        width = operator.qubits if isinstance(operator, PauliSum) else operator.num_qubits
        if space.dimensions != (2,) * width:
            raise InputError(
                f"It acts on {width} qubits, but the model has {sites} sites of dimension "
                f"{max(space.dimensions)}."
            )
        return operator
    matrix = None
    if is_matrix(operator):
        matrix = sparse_matrix(operator)
        if matrix.shape[0] == math.prod(space.dimensions) and is_dense_operator(operator):
            return site_order_matrix(matrix.toarray(), space.dimensions)
        if matrix.shape[0] not in space.dimensions or sites == 1:
            return matrix
        matrix = matrix.toarray()
    elif not isinstance(operator, str | Mapping):
        raise InputError(
            "Expected a matrix, a circuit, a Pauli sum or a generator, not "
            f"{type(operator).__name__}."
        )
    elif isinstance(operator, str) and len(set(space.site_statistics)) == 1:
        matrix = site_operators(space.dimensions[0], space.site_statistics[0]).get(operator)
    if matrix is not None and set(space.dimensions) == {len(matrix)}:
        unitary = np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)))
        if not unitary and np.allclose(matrix, matrix.conj().T):
            return ConservedCharge((matrix,) * sites, space=space)
    known = make_protocol(protocol, {"symmetry": {"generators": [operator]}})
    return ProductOperation.from_generator(space, known.model.generators[-1])


def _on_strings(operator: Any, space: Space) -> Callable[[PauliSum], PauliSum] | None:
    """Return how it changes a Pauli sum, if it takes strings to a few strings."""
    if isinstance(operator, SymmetryOperator) and operator.kind == "duality":
        return None  # its circuit lacks the projector on its sector
    if isinstance(operator, SymmetryOperator) and (products := operator.products()):
        operator = pauli_sum(space, products)
    if isinstance(operator, PauliSum):
        simple = operator.simplified()
        return simple.scaled(1 / (np.linalg.norm(simple.coefficients) or 1)).commutator
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Clifford, SparsePauliOp

    circuit = getattr(operator, "circuit", operator)
    with suppress(QiskitError, TypeError):
        if is_circuit(circuit) and (clifford := Clifford(circuit)) is not None:

            def change(term: PauliSum) -> PauliSum:
                strings = term.to_qiskit()
                image = SparsePauliOp(strings.paulis.evolve(clifford, frame="s"), strings.coeffs)
                return PauliSum.joined([PauliSum.from_qiskit(image), term.scaled(-1)]).simplified()

            return change
    return None


def _on_states(operator: Any, model: Model) -> Callable[[Complexes], Complexes]:
    """Return its action on columns of amplitudes of all the product states."""
    space = model.space
    whole = sites_alone(space, range(len(space.dimensions)))
    if isinstance(operator, SymmetryOperator):
        return replace(operator, space=whole).apply
    if isinstance(operator, PauliSum):
        return sum_matrix(Space(space.dimensions), operator.products()).dot
    if is_circuit(operator):
        return _circuit_action(operator)
    size, kept = math.prod(space.dimensions), basis_states(space)
    if operator.shape[0] == size:
        return operator.dot
    if operator.shape[0] != len(kept):
        raise InputError(
            f"It has {operator.shape[0]:,} rows. The model has {len(kept):,} states, and a site "
            f"has {space.dimensions[0]}."
        )

    def act(states: Complexes) -> Complexes:
        images = np.zeros_like(states)
        images[kept] = operator @ states[kept]
        return images

    return act


def _circuit_action(circuit: Any) -> Callable[[Complexes], Complexes]:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Statevector

    if circuit.parameters:
        raise InputError("The circuit has unbound parameters. Assign them values.")
    site_0_leftmost = circuit.reverse_bits()

    def act(states: Complexes) -> Complexes:
        try:
            return np.array([Statevector(v).evolve(site_0_leftmost).data for v in states.T]).T
        except QiskitError as error:
            raise InputError(f"The circuit is no unitary: {error.message}") from None

    return act
