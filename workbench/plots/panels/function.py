"""A function has no charts beyond the common ones."""

from workbench.plots.panels import Panel

PANELS: tuple[Panel, ...] = ()
