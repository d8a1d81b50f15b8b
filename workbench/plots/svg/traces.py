"""A function for each kind of plotly trace that the workbench draws."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba

from workbench.plots.style import COLOURS, MUTED, number
from workbench.plots.svg.values import POINT, Part, at, coordinates, each, shades, stroke, tint, words

MARKERS = {"square": "s", "diamond": "D", "triangle-up": "^", "star": "*", "x": "X", "x-thin": "x", "line-ew": "_"}
BAR_WIDTH = 0.7


@dataclass
class Sheet:
    """The axes, and what a trace needs to know of the others."""

    axes: Any
    barmode: str
    bars: list[Part]
    stacked: dict[Any, float] = field(default_factory=lambda: defaultdict(float))
    below: Any = 0.0  # the last line, which the next may fill down to


def scatter(sheet: Sheet, trace: Part, colour: str) -> Any:
    axes, (x, y) = sheet.axes, (coordinates(trace, key) for key in "xy")
    mode, line = trace.get("mode", "lines+markers" if len(x) < 20 else "lines"), trace.get("line", {})
    stepped, handle = line.get("shape") == "hv", None
    if trace.get("fill") in ("tonexty", "tozeroy"):
        floor = sheet.below if trace["fill"] == "tonexty" else 0
        fill = tint(trace["fillcolor"]) if "fillcolor" in trace else to_rgba(tint(line.get("color", colour)), 0.5)
        handle = axes.fill_between(x, floor, y, color=fill, linewidth=0, step="post" if stepped else None)
    sheet.below = y
    if "lines" in mode and line.get("width", 2):
        look = {"alpha": trace.get("opacity"), "drawstyle": "steps-post" if stepped else "default"}
        (handle,) = axes.plot(x, y, **stroke(line, colour), **look)
    if "markers" in mode:
        dots = _markers(axes, x, y, trace.get("marker", {}), line.get("color", colour))
        handle = handle or dots
    if (errors := at(trace, "error_y.array")) is not None:
        axes.errorbar(x, y, errors, linestyle="", color=tint(at(trace, "marker.color", colour)), capsize=2)
    for across, up, text in zip(x, y, each(trace.get("text", ""), len(x)), strict=True) if "text" in mode else ():
        axes.annotate(words(text), (across, up), (0, 7), textcoords="offset points", ha="center")
    return handle


def _markers(axes: Any, x: np.ndarray, y: np.ndarray, marker: Part, usual: str) -> Any:
    symbols, handle = np.array(each(marker.get("symbol", "circle"), len(x))), None
    colours, edges = (
        np.array([to_rgba(tint(colour)) for colour in each(given, len(x))]).reshape(-1, 4)
        for given in (marker.get("color", usual), at(marker, "line.color", "#444444"))
    )
    widths = POINT * np.array(each(at(marker, "line.width", 0), len(x)), float)
    colours[:, 3] *= each(marker.get("opacity", 1), len(x))
    sizes = (POINT * np.array(each(marker.get("size", 6), len(x)), float)) ** 2
    for symbol, width in dict.fromkeys(zip(symbols.tolist(), widths.tolist(), strict=True)):
        rows, shape = (symbols == symbol) & (widths == width), MARKERS.get(symbol.removesuffix("-open"), "o")
        edge = edges[rows]
        look = {"facecolors": colours[rows], "edgecolors": edge, "linewidths": width}
        if shape in "x_":  # these are all edge
            look = {"color": edge, "linewidths": width}
        elif symbol.endswith("-open"):
            look = {"facecolors": "none", "edgecolors": colours[rows], "linewidths": max(1, width)}
        handle = axes.scatter(
            x[rows], y[rows], sizes[rows] * (2 if shape == "*" else 1), marker=shape, zorder=3, **look
        )
    return handle


def bar(sheet: Sheet, trace: Part, colour: str) -> Any:
    flat = trace.get("orientation") == "h"
    places, lengths = (coordinates(trace, key) for key in ("yx" if flat else "xy"))
    places, lengths, width = (
        _positions(sheet.axes.yaxis if flat else sheet.axes.xaxis, places),
        np.nan_to_num(lengths),
        BAR_WIDTH,
    )
    bases = np.array(each(trace.get("base", 0.0), len(places)))
    if sheet.barmode == "group":
        width /= len(sheet.bars)
        places = places + width * (list(map(id, sheet.bars)).index(id(trace)) + 0.5) - BAR_WIDTH / 2
    elif sheet.barmode in ("stack", "relative"):
        for row, (place, length) in enumerate(zip(places, lengths, strict=True)):
            side = (place, sheet.barmode == "relative" and length < 0)
            bases[row], sheet.stacked[side] = sheet.stacked[side], sheet.stacked[side] + length
    colours = [tint(one) for one in each(at(trace, "marker.color", colour), len(places))]
    bars = (sheet.axes.barh if flat else sheet.axes.bar)(places, lengths, width, bases, color=colours)
    if trace.get("text") is not None and trace.get("textposition") != "none":
        sheet.axes.bar_label(bars, [words(text) for text in each(trace["text"], len(places))], padding=2)
        sheet.axes.margins(**{"x" if flat else "y": 0.15})
    return bars


def _positions(axis: Any, places: np.ndarray) -> np.ndarray:
    axis.update_units(places)
    return np.asarray(axis.convert_units(places), float)


def waterfall(sheet: Sheet, trace: Part, colour: str) -> Any:
    totals = np.array(trace["measure"]) == "total"
    changes = np.where(totals, 0, coordinates(trace, "y"))
    ends = changes.cumsum()
    kinds = np.where(totals, "totals", np.where(changes < 0, "decreasing", "increasing"))
    colours = [at(trace, f"{kind}.marker.color", colour) for kind in kinds]
    steps = {"y": np.where(totals, ends, changes), "base": np.where(totals, 0, ends - changes)}
    return bar(Sheet(sheet.axes, "overlay", []), {**trace, **steps, "marker": {"color": colours}}, colour)


def box(sheet: Sheet, trace: Part, colour: str) -> None:
    """A horizontal box, with every value as a dot."""
    values, row, colour = coordinates(trace, "x"), trace.get("y0", 0), tint(at(trace, "marker.color", colour))
    look = {f"{part}props": {"color": colour} for part in ("box", "whisker", "cap", "median")}
    options = {"widths": 0.5, "showfliers": False, "manage_ticks": False, "orientation": "horizontal"}
    sheet.axes.boxplot(values, positions=[row], **options, **look)
    sheet.axes.scatter(values, row + np.linspace(-0.12, 0.12, len(values) + 2)[1:-1], 12, color=colour, zorder=3)


def heatmap(sheet: Sheet, trace: Part, colour: str) -> None:
    z = np.array(trace["z"], float)
    mesh = sheet.axes.pcolormesh(np.arange(z.shape[1] + 1) - 0.5, np.arange(len(z) + 1) - 0.5, z, cmap=shades(trace))
    _colour_bar(sheet, trace, mesh)
    for row, column in np.argwhere(np.isfinite(z)) if "texttemplate" in trace else ():
        dark = sum(mesh.to_rgba(z[row, column])[:3]) < 1.4
        sheet.axes.text(column, row, number(z[row, column]), ha="center", va="center", color="w" if dark else "k")


def contour(sheet: Sheet, trace: Part, colour: str) -> None:
    grid = coordinates(trace, "x"), coordinates(trace, "y"), np.array(trace["z"], float)
    bands = sheet.axes.contourf(*grid, trace.get("ncontours", 14), cmap=shades(trace))
    sheet.axes.contour(bands, colors=[tint(at(trace, "line.color", MUTED))], linewidths=0.4)
    _colour_bar(sheet, trace, bands)


def _colour_bar(sheet: Sheet, trace: Part, drawn: Any) -> None:
    if trace.get("showscale", True):
        sheet.axes.figure.colorbar(drawn, ax=sheet.axes).outline.set_visible(False)


def surface(sheet: Sheet, trace: Part, colour: str) -> None:
    x, y = np.meshgrid(trace["x"], trace["y"])
    sheet.axes.plot_surface(x, y, np.array(trace["z"], float), cmap=shades(trace), linewidth=0)


def scatter3d(sheet: Sheet, trace: Part, colour: str) -> Any:
    return sheet.axes.scatter(trace["x"], trace["y"], trace["z"], color=tint(at(trace, "marker.color", colour)))


def sankey(sheet: Sheet, trace: Part, colour: str) -> None:
    """Each node stands one column after the last of its sources, and is as tall as what flows through it."""
    axes, names = sheet.axes, trace["node"]["label"]
    sources, targets, values = (np.array(trace["link"][key]) for key in ("source", "target", "value"))
    columns = np.zeros(len(names), int)
    for _ in names:
        np.maximum.at(columns, targets, columns[sources] + 1)
    sizes = np.maximum(*(np.bincount(ends, values, len(names)) for ends in (sources, targets)))
    tops, gap = np.zeros(len(names)), 0.4 * np.bincount(columns, sizes).max() / np.bincount(columns).max()
    for column in np.unique(columns):
        heights = sizes[columns == column] + gap
        tops[columns == column] = heights.cumsum() - heights - heights.sum() / 2
    leaving, arriving, along = tops.copy(), tops.copy(), np.linspace(0, 1, 30)
    for link in np.lexsort((tops[targets], tops[sources])):
        source, target, value = sources[link], targets[link], values[link]
        x = columns[source] + along * (columns[target] - columns[source])
        y = leaving[source] + (arriving[target] - leaving[source]) * along**2 * (3 - 2 * along)
        axes.fill_between(x, y, y + value, color=tint(each(trace["link"]["color"], len(values))[link]), linewidth=0)
        leaving[source] += value
        arriving[target] += value
    axes.bar(columns, sizes, 0.04, tops, color=list(map(tint, each(at(trace, "node.color", COLOURS[0]), len(names)))))
    for name, column, middle in zip(names, columns, tops + sizes / 2, strict=True):
        axes.text(column + 0.03, middle, words(name), va="center")
    axes.invert_yaxis()
    axes.set_axis_off()


DRAWERS: dict[str, Callable[[Sheet, Part, str], Any]] = {
    draw.__name__: draw for draw in (scatter, bar, waterfall, box, heatmap, contour, surface, scatter3d, sankey)
} | {"scattergl": scatter}
