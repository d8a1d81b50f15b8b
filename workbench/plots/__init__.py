"""Figures and maps of a `Result`, or of the `Progress` of a run. These names are public; see docs/app.md."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from workbench.plots.bars import breakdown, utilisation
from workbench.plots.curves import convergence, hypervolume
from workbench.plots.front import front
from workbench.plots.maps.network import network_map as map

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from workbench.studies.study import Study

__all__ = ["breakdown", "convergence", "front", "hypervolume", "map", "study", "utilisation"]


def study(study: Study, **options: Any) -> dict[str, go.Figure]:
    """All the figures of a study, by name. See docs/studies.md for the options."""
    from workbench.plots.studies.figures import figures  # a single run has no need of the studies

    return figures(study, **options)
