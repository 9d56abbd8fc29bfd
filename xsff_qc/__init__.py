"""Find hidden symmetries from the cross spectral form factor.

The names in ``__all__`` are the public API, and all else is private. Each name is imported on first
use, so that the command line starts fast.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

import lazy_loader as _lazy_loader

if _TYPE_CHECKING:
    from xsff_qc._base import InputError, RunError, XsffError
    from xsff_qc.analysis import Correlators, Plateaus
    from xsff_qc.certificate import Certificate
    from xsff_qc.models import Model, builtin_model, define_model, term
    from xsff_qc.protocol import Protocol, make_protocol
    from xsff_qc.report import plot_branching, plot_plateaus, plot_quotient_graph, plot_xsff
    from xsff_qc.storage import read_plateaus
    from xsff_qc.verdict import Result, solve
    from xsff_qc.workflow import (
        Design,
        Plan,
        analyze,
        build_circuits,
        check_symmetry,
        collect,
        design_measurement,
        estimate_correlators,
        evolution_circuit,
        exact_correlators,
        find_plateaus,
        find_symmetries,
        plan,
        run,
        sample,
        save_report,
        status,
        submit,
    )
else:
    __getattr__, __dir__, _ = _lazy_loader.attach(
        __name__,
        submod_attrs={
            "_base": ["InputError", "RunError", "XsffError"],
            "analysis": ["Correlators", "Plateaus"],
            "certificate": ["Certificate"],
            "models": ["Model", "builtin_model", "define_model", "term"],
            "protocol": ["Protocol", "make_protocol"],
            "report": ["plot_branching", "plot_plateaus", "plot_quotient_graph", "plot_xsff"],
            "storage": ["read_plateaus"],
            "verdict": ["Result", "solve"],
            "workflow": [
                "Design",
                "Plan",
                "analyze",
                "build_circuits",
                "check_symmetry",
                "collect",
                "design_measurement",
                "estimate_correlators",
                "evolution_circuit",
                "exact_correlators",
                "find_plateaus",
                "find_symmetries",
                "plan",
                "run",
                "sample",
                "save_report",
                "status",
                "submit",
            ],
        },
    )

__all__ = [
    "Certificate",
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
    "check_symmetry",
    "collect",
    "define_model",
    "design_measurement",
    "estimate_correlators",
    "evolution_circuit",
    "exact_correlators",
    "find_plateaus",
    "find_symmetries",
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
