"""Writing a result with its report."""

import json
from pathlib import Path

from xsff_qc._base import InputError, write_atomically
from xsff_qc.verdict import Result


def save_report(result: Result, folder: str | Path) -> None:
    """Write result.json, report.html, the figures and the tables. A run directory is refused.

    Examples:
        >>> import os, tempfile, xsff_qc as xq
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     xq.save_report(xq.run("ising-chain"), folder)
        ...     sorted(os.listdir(folder))
        ['figures', 'plateaus.json', 'report.html', 'result.json', 'tables']
    """
    folder = Path(folder)
    if (folder / "run.json").exists():
        raise InputError(f"{folder} holds a run, and stays as it is. Choose a new folder.")
    # A report's own plateaus.json is written after its result.json.
    if (folder / "plateaus.json").exists() and not (folder / "result.json").exists():
        raise InputError(
            f"A report would overwrite {folder / 'plateaus.json'}. Choose a new folder."
        )
    save_result(result, folder)


def save_result(result: Result, folder: Path) -> None:
    """Write the result, its plateau file, the report, the figures and the tables."""
    from xsff_qc.report import write_report  # matplotlib is slow to import

    content = result.to_json()
    write_atomically(folder / "result.json", json.dumps(content) + "\n")
    write_atomically(folder / "plateaus.json", json.dumps(content["plateaus"]) + "\n")
    write_report(result, folder)
