"""The methods of ``Operation`` as functions."""

from scipy.sparse import csr_array

from xsff_qc._base import FINE_ROUNDING
from xsff_qc.models import Operation, Space
from xsff_qc.models import exchange_signs as exchange_signs

NEGLIGIBLE = FINE_ROUNDING
identity_operation = Operation.identity


def moves_sites(operation: Operation) -> bool:
    """Return whether the operation permutes any sites."""
    return operation.moves_sites


def operation_matrix(space: Space, operation: Operation) -> csr_array:
    """Return U on ``basis_states(space)``."""
    return operation.matrix(space)


def compose(space: Space, left: Operation, right: Operation) -> Operation:
    """Return U_left U_right."""
    return left.compose(space, right)


def operation_trace(space: Space, operation: Operation) -> complex:
    """Return tr U."""
    return operation.trace(space)
