"""``xsff submit``, ``status``, ``collect``, ``export`` and ``import``."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xsff_qc._base import InputError
from xsff_qc._cli._options import (
    AsJson,
    BackendName,
    Details,
    Out,
    ProtocolName,
    SetOptions,
    find_backend,
    say,
    show,
)

if TYPE_CHECKING:
    from xsff_qc.devices import Cost, Status

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The run directory.")]


def submit(
    source: Annotated[
        str,
        typer.Argument(metavar="PROTOCOL|DIR", help="A protocol, or a run directory to carry on."),
    ],
    backend: BackendName = None,
    overrides: SetOptions = None,
    out: Out = None,
    yes: Annotated[bool, typer.Option("--yes", help="Send without asking.")] = False,
    resend: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Send job N again although it may have run."),
    ] = None,
    job_id: Annotated[
        list[str] | None,
        typer.Option(metavar="N=ID", help="The provider's id of job N, whose record was lost."),
    ] = None,
    max_price: Annotated[
        float | None,
        typer.Option(metavar="AMOUNT", help="Send nothing if the whole run would cost more."),
    ] = None,
    max_seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="Send nothing if the whole run would need more QPU time."),
    ] = None,
) -> None:
    """Send a protocol's circuits to a device."""
    from xsff_qc.protocol import load_protocol
    from xsff_qc.report import progress_bars
    from xsff_qc.storage import default_folder

    protocol = None
    if (Path(source) / "run.json").exists():
        if overrides or out:
            raise InputError(f"{source} is carried on as it is. Leave out --set and --out.")
        out = Path(source)
    else:
        protocol = load_protocol(source, overrides or (), method="aer", backend=backend)
        out = out or default_folder(source, protocol, "jobs")

    from xsff_qc.workflow import submit as send

    with ExitStack() as stack:
        bars = []

        def confirm(cost: "Cost") -> bool:
            say(f"{cost.summary()}\nRun directory: {out}")
            agreed = yes or cost.simulated or _ask()
            bars.append(stack.enter_context(progress_bars()))  # only now, or they hide the question
            return agreed

        jobs = send(
            protocol,
            out=out,
            backend=find_backend(backend),
            confirm=confirm,
            resend=resend or (),
            job_ids=dict(map(_job_id, job_id or ())),
            max_price=max_price,
            max_seconds=max_seconds,
            progress=lambda *counts: bars[0](*counts) if bars else None,
        )
    _show_status(jobs, out)


def status(folder: Folder, backend: BackendName = None) -> None:
    """Show where a run's jobs stand."""
    from xsff_qc.workflow import status as ask_status

    _show_status(ask_status(folder, backend=find_backend(backend)), folder)


def collect(
    folder: Folder, backend: BackendName = None, as_json: AsJson = False, details: Details = False
) -> None:
    """Fetch the finished jobs and analyse them."""
    from xsff_qc.report import progress_bars
    from xsff_qc.workflow import collect as fetch

    with progress_bars() as progress:
        result = fetch(folder, backend=find_backend(backend), progress=progress)
    show(result, folder, as_json, details)


def export(
    protocol: ProtocolName,
    backend: BackendName = None,
    overrides: SetOptions = None,
    out: Out = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also write each circuit with its values in place.")
    ] = False,
) -> None:
    """Write OpenQASM 3 for other hardware."""
    from xsff_qc.protocol import load_protocol
    from xsff_qc.storage import default_folder
    from xsff_qc.workflow import export as write_circuits

    # Any name brings in the protocol's [device] tables.
    loaded = load_protocol(protocol, overrides or (), backend=backend or "other hardware")
    out = out or default_folder(protocol, loaded, "export")
    manifest = write_circuits(loaded, out, find_backend(backend), bound=bound)
    for note in loaded.model.notes:
        say(note)
    say(f"Wrote {manifest}. Run its circuits, then: xsff import {out} COUNTS")


def import_(
    folder: Folder,
    counts: Annotated[Path, typer.Argument(metavar="COUNTS", help="A JSON or CSV file.")],
) -> None:
    """Add counts to an exported run."""
    from xsff_qc.workflow import import_counts

    say(import_counts(folder, counts).summary())
    say(f"To analyse them: xsff collect {folder}")


def _ask() -> bool:
    if not sys.stdin.isatty():
        say("Send? [y/N]")
        return sys.stdin.readline().strip().lower() in ("y", "yes")
    return typer.confirm("Send?")


def _job_id(text: str) -> tuple[int, str]:
    number, _, identifier = text.partition("=")
    if not (number.isdecimal() and identifier):
        raise InputError(f"--job-id {text} must read N=ID, such as 3=d1abc.")
    return int(number), identifier


def _show_status(jobs: "Status", folder: Path) -> None:
    from xsff_qc.report import print_table

    if jobs.jobs:
        print_table("Jobs", *jobs.table())
    say(jobs.summary(folder))


COMMANDS = (submit, status, collect, export, import_)
