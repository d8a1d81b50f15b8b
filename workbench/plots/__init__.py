"""Figures and maps of a `Result`, or of the `Progress` of a run. These names are public; see docs/app.md.

Each is imported when first used, so that `wb.save` needs plotly only for a report. No module here may share a name
with one of them, as importing the module would hide the function.
"""

from pkgutil import resolve_name
from typing import Any

from workbench.core.parameter import typed

_HOMES = {
    "breakdown": "decision:breakdown",
    "convergence": "curves:convergence",
    "front": "fronts:front",
    "hypervolume": "curves:hypervolume",
    "landscape": "genes:landscape",
    "map": "maps:network_map",
    "study": "studies:figures",
    "trace": "curves:trace",
    "utilisation": "decision:utilisation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    globals()[name] = function = typed(resolve_name(f"{__name__}.{_HOMES[name]}"))
    return function


def __dir__() -> list[str]:
    return __all__
