"""``xsff list`` and ``xsff init``."""

from pathlib import Path
from typing import Annotated

import typer

from xsff_qc._base import write_atomically
from xsff_qc._cli._options import refuse_to_overwrite, say


def list_() -> None:
    """Show the shipped protocols."""
    from xsff_qc.protocol import shipped_protocols
    from xsff_qc.report import print_table

    print_table("Shipped protocols", ("Name", "Experiment"), list(shipped_protocols().items()))


def init(
    name: Annotated[
        str,
        typer.Argument(help="A shipped protocol to copy, or a new name for your own model."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write. Default: NAME.toml.")
    ] = None,
) -> None:
    """Write a commented protocol file to edit."""
    from xsff_qc.protocol import shipped_protocols, shipped_text

    stem = name.removesuffix(".toml")
    path = out or Path(f"{stem}.toml")
    refuse_to_overwrite(path)
    template = stem.lower() if stem.lower() in shipped_protocols() else "my-model"
    write_atomically(path, shipped_text(template))
    say(f"Wrote {path}, a copy of the shipped {template}. Edit it, then: xsff run {path}")


COMMANDS = (list_, init)
