"""Harmony Workbench: supply-chain network design with harmony search. See docs/api.md.

These names are the public API; the modules behind them are not. Each is imported when first used.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "core.algorithm": ("algorithm",),
    "core.case": ("Case",),
    "core.errors": ("CaseError", "InputError", "NoPlanError", "WorkbenchError"),
    "core.parameter": ("Parameter",),
    "core.run.progress": ("Progress",),
    "core.result": ("Result",),
    "core.run.solving": ("run", "solve"),
    "reading.stored": ("load_result",),
    "reading.loading": ("load",),
    "reading.roads.measuring": ("roads",),
    "reading.making": ("generate", "next_case", "problem"),
    "models.sites.freight": ("invoiced",),
    "models.variant": ("variant",),
    "export.saving": ("save",),
    "studies.compare": ("compare",),
    "studies.tuning.race": ("tune",),
    "studies.tuning.rsm": ("rsm",),
    "studies.tuning.sweep": ("sweep",),
    "studies.tuning.taguchi": ("taguchi",),
    "studies.scenarios.risk": ("risk",),
    "studies.scenarios.roadmap": ("roadmap",),
    "studies.scenarios.what_if": ("what_if",),
    "ui.notebook": ("explore",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("workbench.plots")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'workbench' has no attribute '{name}'")
    return getattr(import_module(f"workbench.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*_HOME_OF, "plots"])
