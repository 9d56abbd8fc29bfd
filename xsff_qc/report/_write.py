"""Writing a run's report."""

from pathlib import Path

from xsff_qc._files import write_atomically
from xsff_qc._result import Result
from xsff_qc.report._html import result_fragment


def write_report(result: Result, folder: str | Path) -> Path:
    """Write report.html in ``folder``, and return its path."""
    path = Path(folder) / "report.html"
    write_atomically(path, result_fragment(result))
    return path
