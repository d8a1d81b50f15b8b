"""Figures and maps of a `Result`, or of the `Progress` of a run. These names are public; see docs/app.md."""

from workbench.plots.bars import breakdown, utilisation
from workbench.plots.curves import convergence, hypervolume
from workbench.plots.front import front
from workbench.plots.maps import network_map as map

__all__ = ["breakdown", "convergence", "front", "hypervolume", "map", "utilisation"]
