"""Parameter values in the order that a circuit wants them."""

from collections.abc import Mapping

import numpy as np
from qiskit import QuantumCircuit

from xsff_qc._base import Reals


def arrange_values(circuit: QuantumCircuit, vectors: Mapping[str, Reals]) -> Reals:
    """Return values by (setting, parameter), in the order of ``circuit.parameters``.

    Args:
        circuit: A template, transpiled or not. The transpiler may have dropped some parameters.
        vectors: For each parameter vector's name, its values by (setting, element). Values by
            element alone serve every setting.
    """
    tables = {name: np.atleast_2d(values) for name, values in vectors.items()}
    (settings,) = np.broadcast_shapes((1,), *(table.shape[:1] for table in tables.values()))
    arranged = np.empty((settings, circuit.num_parameters))
    for column, parameter in enumerate(circuit.parameters):
        arranged[:, column] = tables[parameter.vector.name][:, parameter.index]
    return arranged
