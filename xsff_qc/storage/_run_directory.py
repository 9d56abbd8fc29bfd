"""The run directory: whose it is, and where each thing lies in it."""

import hashlib
import json
import platform
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from xsff_qc._base import InputError, check_format, read_json, write_atomically
from xsff_qc.bootstrap import SearchLimits
from xsff_qc.protocol import Protocol, dump_protocol, load_protocol

_FORMAT = "xsff-run/1"
_PACKAGES = ("xsff-qc", "numpy", "scipy", "qiskit", "qiskit-aer")


def installed_versions() -> dict[str, str]:
    """Return the versions that a result can depend on."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def default_folder(name: str, protocol: Protocol, kind: str) -> Path:
    """Return a folder under ``runs/`` that only this protocol maps to."""
    text, stem = dump_protocol(protocol), re.sub(r"[^\w-]+", "-", Path(name).stem)
    folder = Path("runs") / f"{stem}-{kind}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    if folder.exists():
        return folder
    # Another release wrote the same protocol otherwise, and its jobs must not be paid for twice.
    for other in sorted(folder.parent.glob(f"{stem}-{kind}-{'[0-9a-f]' * 8}")):
        with suppress(InputError, OSError):
            request = other / "request.toml"
            older = not request.read_bytes().startswith(text.partition("\n")[0].encode())
            then, stored = load_protocol(request), RunDirectory(other).protocol()
            now = _as_before_copies(protocol, stored)
            if (older or now is not protocol) and dump_protocol(
                replace(now, title=then.title)
            ) == dump_protocol(then):
                return other
    return folder


@dataclass(frozen=True)
class RunDirectory:
    """The folder of one protocol's data.

    Attributes:
        device: Whether the shots come from device jobs or imported counts, not from ``xsff run``.
    """

    path: Path
    device: bool = False

    @classmethod
    def open(cls, path: Path) -> "RunDirectory":
        """Return the run directory at ``path``, which must exist."""
        record = path / "run.json"
        if not record.is_file():
            raise InputError(
                f"{path} is not a run directory: it has no run.json. Give the folder that "
                "`xsff run`, `xsff submit` or `xsff export` wrote."
            )
        content = read_json(record)
        fields = content if isinstance(content, dict) else {}
        check_format(fields.get("format"), _FORMAT, record)
        return cls(path, fields.get("device") is True)

    @property
    def spectra(self) -> Path:
        """The folder of the exact route's pieces."""
        return self.path / "raw" / "spectra"

    @property
    def shots(self) -> Path:
        """The folder of Aer's pieces."""
        return self.path / "raw" / "shots"

    @property
    def schedule(self) -> Path:
        """The file that says what each shot measured."""
        return self.path / "raw" / "experiment.npz"

    @property
    def jobs(self) -> Path:
        """The folder of device jobs and their shots."""
        return self.path / "device"

    def protocol(self) -> Protocol:
        """Return the protocol, with every automatic choice filled in."""
        return load_protocol(self.path / "protocol.toml")

    def request(self) -> Protocol:
        """Return the protocol as it was asked for."""
        return load_protocol(self.path / "request.toml")

    def versions(self) -> dict[str, str]:
        """Return the versions that took the data."""
        stored = read_json(self.path / "run.json").get("versions")
        return {str(k): str(v) for k, v in stored.items()} if isinstance(stored, dict) else {}

    def earlier_choices(self, request: Protocol) -> Protocol | None:
        """Return the request with the choices of the run already here; None if there is none.

        A folder that holds anything else is refused.
        """
        if not (self.path / "run.json").exists():
            self._require_unused()
            return None
        same_route = RunDirectory.open(self.path).device == self.device
        if not self.has_data():  # a run that was refused or declined
            return None
        stored = self.protocol()
        asked = _identity(_as_before_copies(request, stored))
        if not same_route or asked not in map(_identity, (self.request(), stored)):
            raise InputError(
                f"{self.path} holds a run of a different protocol or method, and stays as it is. "
                "Choose another folder with --out."
            )
        had, wanted = stored.ensemble.realizations, request.ensemble.realizations
        if wanted < had or (self.device and wanted != had):
            raise InputError(
                f"{self.path} holds a run of {had} realisations, not {wanted}, and stays as it is. "
                f"Set ensemble.realizations={had}, or choose another folder with --out."
            )
        return replace(request, evolution=stored.evolution, measurement=stored.measurement)

    def claim(self, request: Protocol, protocol: Protocol) -> None:
        """Record whose folder this is, before any data go in."""
        write_atomically(self.path / "request.toml", dump_protocol(request))
        write_atomically(self.path / "protocol.toml", dump_protocol(protocol))
        if not self.has_data():
            record = {
                "format": _FORMAT,
                "device": self.device,
                "seed": protocol.ensemble.seed,
                "versions": installed_versions(),
            }
            write_atomically(self.path / "run.json", json.dumps(record, indent=2) + "\n")

    def has_data(self) -> bool:
        """Say whether anything was computed, sent or exported here."""
        stored = (self.spectra, self.shots, self.jobs / "ledger.json", self.path / "result.json")
        return any(path.exists() for path in stored)

    def _require_unused(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Give --out a folder.")
        names = {entry.name for entry in self.path.glob("[!.]*")}
        # request.toml is written first, so with it these are the remains of a killed claim.
        if names and names not in ({"request.toml"}, {"request.toml", "protocol.toml"}):
            raise InputError(
                f"{self.path} holds other files and is no run directory. "
                "Give --out a new or empty folder."
            )


def _as_before_copies(request: Protocol, stored: Protocol) -> Protocol:
    """Return the request as a run from before copies would have it: one copy, twirled if asked."""
    asked, then = request.measurement, stored.measurement
    if then.copies is not None or then.gate_twirling is None or (asked.copies or 1) > 1:
        return request
    measurement = replace(asked, copies=None, gate_twirling=bool(asked.gate_twirling))
    return replace(request, measurement=measurement)


def _identity(protocol: Protocol) -> str:
    """Return all that the raw data depend on."""
    ensemble = replace(protocol.ensemble, realizations=1)
    return dump_protocol(
        replace(protocol, ensemble=ensemble, search=SearchLimits(), time_reversal=None, title="")
    )
