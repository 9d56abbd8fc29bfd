"""Arguments and output that several commands share."""

from __future__ import annotations

import json
import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xsff_qc._base import InputError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

    from xsff_qc.verdict import Result

ProtocolName = Annotated[
    str, typer.Argument(metavar="PROTOCOL", help="A TOML file, or a name from `xsff list`.")
]
SetOptions = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change one setting. Repeatable."),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The run directory. Default: a new folder in runs/."),
]
BackendName = Annotated[
    str | None,
    typer.Option("--backend", metavar="NAME", help="fake_NAME, ibm_NAME or module:factory."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ToleranceOption = Annotated[
    float | None,
    typer.Option(help="The largest relative change of a term that counts as none. Default: 1e-10."),
]
Details = Annotated[bool, typer.Option("--details", help="Print the tables and every operator.")]


def find_backend(name: str | None) -> BackendV2 | None:
    """Return the backend that the user typed, which may therefore name code."""
    if name is None:
        return None
    from xsff_qc.devices import get_backend

    return get_backend(name, allow_import=True)


def refuse_to_overwrite(out: Path | None) -> None:
    """Refuse an ``--out`` that names anything that exists, a broken link included."""
    if out and os.path.lexists(out):
        raise InputError(f"{out} exists, and stays as it is. Name another file with --out.")


def show(result: Result, folder: Path | None, as_json: bool, details: bool) -> None:
    """Print the result, and where the rest of it is."""
    from xsff_qc.report import print_result

    if as_json:
        typer.echo(json.dumps(result.to_json()))
    else:
        print_result(result, details=details)
    if not (as_json or details):
        stored = folder and (folder / "run.json").exists()  # so nothing need run twice
        how = f"xsff analyze {shlex.quote(str(folder))} --details" if stored else "add --details"
        say(f"\nTables: {'in the report, or ' * bool(folder)}{how}")
    if folder:
        if result.curves:
            say(f"Figure: {folder / 'figures' / 'xsff.png'}", stderr=as_json)
        say(f"Report: {folder / 'report.html'}", stderr=as_json)


def all_changes(overrides: list[str] | None, tolerance: float | None) -> list[str]:
    """Return the values of ``--set``, and that of ``--tolerance`` as one more."""
    return [*(overrides or ()), *[f"search.tolerance={tolerance!r}"] * (tolerance is not None)]


def say(message: str, *, stderr: bool = False) -> None:
    """Print plain text."""
    from xsff_qc.report import print_message

    print_message(message, stderr=stderr)
