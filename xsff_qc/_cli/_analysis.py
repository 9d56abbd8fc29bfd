"""``xsff run``, ``xsff bootstrap`` and ``xsff analyze``."""

from pathlib import Path
from typing import Annotated

import typer

from xsff_qc._base import InputError
from xsff_qc._cli._options import (
    AsJson,
    Details,
    Out,
    ProtocolName,
    SetOptions,
    ToleranceOption,
    all_changes,
    find_backend,
    show,
)

ReportOut = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the result and its report here.")
]


def run(
    protocol: ProtocolName,
    method: Annotated[
        str | None, typer.Option(metavar="exact|aer", help="Default: the protocol's.")
    ] = None,
    backend: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Add this device's gates, layout and noise to Aer."),
    ] = None,
    overrides: SetOptions = None,
    out: Out = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes. Default: as many as help.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    tolerance: ToleranceOption = None,
    as_json: AsJson = False,
    details: Details = False,
) -> None:
    """Go from a model to its hidden group."""
    from xsff_qc.protocol import load_protocol
    from xsff_qc.report import progress_bars
    from xsff_qc.storage import default_folder

    changes = all_changes(overrides, tolerance)
    loaded = load_protocol(protocol, changes, method=method, backend=backend)
    if backend is not None and loaded.method == "exact":
        raise InputError("The exact method has no backend. Leave out --backend, or the method.")

    from xsff_qc.workflow import run as run_protocol

    out = out or default_folder(protocol, loaded, loaded.method)
    with progress_bars() as progress:
        result = run_protocol(
            loaded,
            backend=find_backend(backend),
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    show(result, out, as_json, details)


def bootstrap(
    plateaus: Annotated[Path, typer.Argument(metavar="PLATEAUS.json", help="A plateau file.")],
    rank: Annotated[
        int | None, typer.Option(min=1, help="List every linear solution of this rank.")
    ] = None,
    max_rank: Annotated[int | None, typer.Option(min=1, help="The last rank to try.")] = None,
    max_multiplicity: Annotated[
        int | None, typer.Option(min=1, help="The largest branching multiplicity to try.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop the search after this.")
    ] = None,
    out: ReportOut = None,
    as_json: AsJson = False,
    details: Details = False,
) -> None:
    """Find the group from a plateau matrix."""
    from xsff_qc.storage import read_plateaus
    from xsff_qc.verdict import solve

    result = solve(
        read_plateaus(plateaus),
        rank=rank,
        max_rank=max_rank,
        max_multiplicity=max_multiplicity,
        time_limit=time_limit,
    )
    if out:
        from xsff_qc.workflow import save_report

        save_report(result, out)
    show(result, out, as_json, details)


def analyze(
    data: Annotated[
        Path, typer.Argument(metavar="RUN_DIR|CURVES.npz", help="A run directory, or xSFF curves.")
    ],
    other: Annotated[
        Path | None,
        typer.Argument(
            metavar="[RUN_DIR]", help="A run of the other kind, plateau or random, to join to it."
        ),
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option("--protocol", metavar="PROTOCOL", help="Gives N for a file of curves."),
    ] = None,
    overrides: SetOptions = None,
    out: ReportOut = None,
    as_json: AsJson = False,
    details: Details = False,
) -> None:
    """Go from stored data to a result, or join two runs."""
    from xsff_qc.protocol import load_protocol
    from xsff_qc.report import progress_bars
    from xsff_qc.workflow import analyze as analyze_data
    from xsff_qc.workflow import save_report, save_result

    if overrides and protocol is None:
        raise InputError("--set changes the protocol given with --protocol. Leave it out.")
    loaded = load_protocol(protocol, overrides or ()) if protocol else None
    with progress_bars() as progress:
        result = analyze_data(data, other, protocol=loaded, progress=progress)
    if out:
        in_place = other is None and out.exists() and out.samefile(data)
        (save_result if in_place else save_report)(result, out)
    show(result, out, as_json, details)


COMMANDS = (run, bootstrap, analyze)
