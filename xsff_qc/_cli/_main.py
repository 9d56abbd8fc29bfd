"""The entry point, and the exit status: 0 for any verdict, 2 for bad input, 1 for a failed run."""

import os
import sys
from typing import Annotated

import typer

from xsff_qc._base import InputError, XsffError
from xsff_qc._cli import _analysis, _devices, _plan_command, _protocols, _symmetries

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # rich would double the time that --help takes
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *_analysis.COMMANDS,
    *_symmetries.COMMANDS,
    *_protocols.COMMANDS,
    *_plan_command.COMMANDS,
    *_devices.COMMANDS,
):
    app.command(command.__name__.rstrip("_"))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"xsff-qc {version('xsff-qc')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find hidden symmetries of a lattice model from its cross spectral form factor."""


def main() -> None:
    """Run the command line. XSFF_DEBUG=1 shows tracebacks."""
    try:
        app(prog_name="xsff")
    except Exception as error:
        if os.environ.get("XSFF_DEBUG"):
            raise
        from xsff_qc.report import print_error

        print_error(_explain(error))
        sys.exit(2 if isinstance(error, InputError) else 1)


def _explain(error: Exception) -> str:
    if isinstance(error, XsffError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Finished pieces are kept: run again with fewer --workers."
    from xsff_qc.devices import redact

    return (
        f"The run failed unexpectedly ({redact(error)}). "
        "Finished pieces are kept. Set XSFF_DEBUG=1 to see where it happened."
    )
