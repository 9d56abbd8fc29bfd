"""The matrix of an element of N, as a function."""

from scipy.sparse import csr_array

from xsff_qc.models import Operation, Space


def operation_matrix(space: Space, operation: Operation) -> csr_array:
    """Return U on ``basis_states(space)``."""
    return operation.matrix(space)
