"""Find hidden symmetries from the cross spectral form factor.

The names in ``__all__`` are the public API. Every module whose name starts with an underscore is
private. Each name is imported on first use, so that the command line starts fast.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

_HOMES = {
    "_device_run": ("collect", "status", "submit"),
    "_errors": ("InputError", "RunError", "XsffError"),
    "_pipeline": ("analyze", "run"),
    "_plan": ("Plan",),
    "_planning": ("plan",),
    "_result": ("Result",),
    "_stages": (
        "Design",
        "build_circuits",
        "design_measurement",
        "estimate_correlators",
        "evolution_circuit",
        "exact_correlators",
        "find_plateaus",
        "sample",
    ),
    "_storage": ("save_report",),
    "_verdict": ("solve",),
    "analysis._correlators": ("Correlators",),
    "analysis._plateau_file": ("read_plateaus",),
    "analysis._plateaus": ("Plateaus",),
    "models._define": ("builtin_model", "define_model", "term"),
    "models._model": ("Model",),
    "protocol._load": ("make_protocol",),
    "protocol._protocol": ("Protocol",),
    "report._plot_curves": ("plot_xsff",),
    "report._plot_graphs": ("plot_branching", "plot_quotient_graph"),
    "report._plot_matrices": ("plot_plateaus",),
}

__all__ = [
    "Correlators",
    "Design",
    "InputError",
    "Model",
    "Plan",
    "Plateaus",
    "Protocol",
    "Result",
    "RunError",
    "XsffError",
    "analyze",
    "build_circuits",
    "builtin_model",
    "collect",
    "define_model",
    "design_measurement",
    "estimate_correlators",
    "evolution_circuit",
    "exact_correlators",
    "find_plateaus",
    "make_protocol",
    "plan",
    "plot_branching",
    "plot_plateaus",
    "plot_quotient_graph",
    "plot_xsff",
    "read_plateaus",
    "run",
    "sample",
    "save_report",
    "solve",
    "status",
    "submit",
    "term",
]

if TYPE_CHECKING:
    from xsff_qc._device_run import collect, status, submit
    from xsff_qc._errors import InputError, RunError, XsffError
    from xsff_qc._pipeline import analyze, run
    from xsff_qc._plan import Plan
    from xsff_qc._planning import plan
    from xsff_qc._result import Result
    from xsff_qc._stages import (
        Design,
        build_circuits,
        design_measurement,
        estimate_correlators,
        evolution_circuit,
        exact_correlators,
        find_plateaus,
        sample,
    )
    from xsff_qc._storage import save_report
    from xsff_qc._verdict import solve
    from xsff_qc.analysis._correlators import Correlators
    from xsff_qc.analysis._plateau_file import read_plateaus
    from xsff_qc.analysis._plateaus import Plateaus
    from xsff_qc.models._define import builtin_model, define_model, term
    from xsff_qc.models._model import Model
    from xsff_qc.protocol._load import make_protocol
    from xsff_qc.protocol._protocol import Protocol
    from xsff_qc.report._plot_curves import plot_xsff
    from xsff_qc.report._plot_graphs import plot_branching, plot_quotient_graph
    from xsff_qc.report._plot_matrices import plot_plateaus
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(f"xsff_qc.{home}"), name)
        raise AttributeError(f"module 'xsff_qc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
