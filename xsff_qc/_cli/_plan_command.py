"""``xsff plan``."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from xsff_qc._cli._options import (
    AsJson,
    BackendName,
    ProtocolName,
    SetOptions,
    find_backend,
    refuse_to_overwrite,
    say,
)


def plan(
    protocol: ProtocolName,
    backend: BackendName = None,
    overrides: SetOptions = None,
    significance: Annotated[
        float, typer.Option(metavar="S", help="The standard errors wanted for each degeneracy.")
    ] = 5.0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the recommended protocol here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Predict a measurement's error and cost, and find the cheapest."""
    from xsff_qc.protocol import load_protocol, write_protocol

    refuse_to_overwrite(out)
    loaded = load_protocol(protocol, overrides or (), method="aer", backend=backend)

    from xsff_qc.report import flags, print_plan
    from xsff_qc.workflow import plan as make_plan

    made = make_plan(loaded, backend=find_backend(backend), significance=significance)
    if out and made.recommended:
        write_protocol(out, made.recommended)
    if as_json:
        typer.echo(json.dumps(made.to_json()))
    else:
        print_plan(made.summary, made._numbers)
    if made.recommended is None:
        if out:
            say(f"{out} was not written.", stderr=as_json)
        return

    device = backend or loaded.backend
    where = shlex.join(["--backend", device] if device else ["--method", "aer"])
    kept = [word for change in overrides or () for word in ("--set", change)]
    if out:
        arguments = f"{shlex.quote(str(out))} {where}"
    else:
        arguments = f"{shlex.join([protocol, *kept])} {where} {flags(made._numbers)}"
    if device:
        say(f"\nTo send it:\n  xsff submit {arguments}", stderr=as_json)
    say(f"\nTo simulate it:\n  xsff run {arguments}", stderr=as_json)


COMMANDS = (plan,)
