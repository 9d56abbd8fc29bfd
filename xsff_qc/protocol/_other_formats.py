"""Files that hold a Hamiltonian in a format that is not read, and how to convert each."""

import re
from pathlib import Path

from xsff_qc._base import InputError

_SAVE = "save its Pauli sum with print(h.to_list()) in Qiskit or print(h) in OpenFermion"
_IN_PYTHON = "and give the Hamiltonian to xq.find_symmetries or xq.run in Python"
_NO_INTEGRALS = (
    f"It holds no Hamiltonian. Compute one, with openfermionpyscf or Qiskit Nature, and {_SAVE}."
)

# Each has a name, what its first bytes match, and what to do.
_FORMATS = (
    (
        "an FCIDUMP file",
        rb"(?i)\s*[&$]FCI\b",
        "In Qiskit Nature, h = JordanWignerMapper().map(fcidump_to_problem(FCIDump.from_file("
        "path)).hamiltonian.second_q_op()). Save that with print(h.to_list(), file=…).",
    ),
    ("a Molden file", rb"(?i)\s*\[Molden Format\]", _NO_INTEGRALS),
    ("an XYZ geometry", rb"\s*\d+ *\r?\n.*\n\s*[A-Z][a-z]?(\s+-?\d*\.\d+){3}", _NO_INTEGRALS),
    ("a Gaussian checkpoint", rb".*\n.*\nNumber of atoms ", _NO_INTEGRALS),
    (
        "an HDF5 file",
        rb"\x89HDF",
        "If it is OpenFermion's, take MolecularData(filename=path).get_molecular_hamiltonian(); "
        f"otherwise read it with h5py, {_IN_PYTHON}.",
    ),
    ("a NumPy .npy file", rb"\x93NUMPY", f"Read it with numpy.load, {_IN_PYTHON}."),
    (
        "a NumPy .npz file",
        rb"(?s)PK\x03\x04.{26}[^\0]{1,80}\.npy",
        f"Read it with scipy.sparse.load_npz or numpy.load, {_IN_PYTHON}. Curves go to "
        "`xsff analyze`.",
    ),
    ("a zip archive or a spreadsheet", rb"PK\x03\x04", "Unpack it, or save the sheet as CSV."),
    (
        "a Python pickle",
        rb"\x80[\x02-\x05]",
        f"Opening one can run code, so load it yourself if you trust it, {_IN_PYTHON}.",
    ),
    ("a MATLAB file", rb"MATLAB \d", f"Read it with scipy.io.loadmat, {_IN_PYTHON}."),
    ("a Matrix Market file", rb"%%MatrixMarket", f"Read it with scipy.io.mmread, {_IN_PYTHON}."),
    (
        "a QPY file",
        rb"QISKIT",
        "Read it with qiskit.qpy.load, and save the circuit with qiskit.qasm3.dump.",
    ),
    ("compressed with bzip2 or xz", rb"BZh\d1AY|\xfd7zXZ", "Unpack it; only gzip is read."),
)


def refuse_other_format(path: Path, start: bytes) -> None:
    """Name the format of a file that starts so, if it is a known one that is not read."""
    for name, mark, advice in _FORMATS:
        if re.match(mark, start):
            raise InputError(f"{path} is {name}, not a protocol or a Pauli sum. {advice}")
