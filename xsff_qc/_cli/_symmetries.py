"""``xsff symmetries``."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from xsff_qc._cli._options import (
    AsJson,
    Details,
    ProtocolName,
    SetOptions,
    ToleranceOption,
    all_changes,
    refuse_to_overwrite,
    say,
)


def symmetries(
    protocol: ProtocolName,
    overrides: SetOptions = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the protocol here, with what was found as N."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the search. Default: 120.")
    ] = None,
    tolerance: ToleranceOption = None,
    as_json: AsJson = False,
    details: Details = False,
) -> None:
    """Find the charges and operations that keep the terms, at any size."""
    from xsff_qc.protocol import load_protocol, write_protocol
    from xsff_qc.report import print_certificate
    from xsff_qc.workflow import declared_protocol, find_symmetries

    refuse_to_overwrite(out)
    loaded = load_protocol(protocol, all_changes(overrides, tolerance))
    certificate = find_symmetries(
        loaded, **({} if time_limit is None else {"time_limit": time_limit})
    )
    if as_json:
        typer.echo(json.dumps(certificate.to_json()))
    else:
        print_certificate(certificate, title=loaded.title, details=details)
        operators = certificate.products.generators
        if not out and any(op.name is None and not op.antiunitary for op in operators):
            say("\nTo write a protocol with this symmetry as N, add --out FILE")
    if out:
        declared, notes = declared_protocol(loaded, certificate)
        refuse_to_overwrite(out)  # The search may have taken a while.
        write_protocol(out, declared)
        say(f"\nWrote {out}, with this symmetry as N.", stderr=as_json)
        for note in notes:
            say(note, stderr=as_json)
        say(f"To run it:\n  xsff run {shlex.quote(str(out))}", stderr=as_json)


COMMANDS = (symmetries,)
