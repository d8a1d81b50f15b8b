"""What `explore` shows of its run: a line of figures, the curves and the map."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import Any

import anywidget
import plotly.graph_objects as go
import traitlets

from workbench.core.case import Case
from workbench.core.display import warnings_html
from workbench.core.kernels.clock import compiling
from workbench.core.result import Result, objective_name
from workbench.core.run.progress import Progress
from workbench.plots.genes import gene_picture
from workbench.plots.maps.flat import flat_map
from workbench.plots.maps.globe import drawing, empty_page, extent
from workbench.plots.maps.network import scene_of, without_places
from workbench.plots.style import label, number
from workbench.ui.live.charts import Earlier, below_front, curve_chart, empty_chart, front_chart
from workbench.ui.live.experiments import Attempt
from workbench.ui.live.remarks import remark
from workbench.ui.live.scripts import script

ASSETS = files("workbench.ui") / "assets"
HEIGHT = 420


class Screen(anywidget.AnyWidget):
    """It carries its scripts with it, so it needs no internet. A click on the front comes back as a message."""

    _esm = (ASSETS / "explore.js").read_text(encoding="utf-8")
    files = traitlets.Dict().tag(sync=True)
    parts = traitlets.Dict().tag(sync=True)


def new_screen(case: Case) -> Screen:
    texts = {f"{name}.js": script(name) for name in ("chart", "map")}
    texts["plotly.js"] = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    if case.spec.has_places and (scene := scene_of(case)).kind == "globe":
        texts["map.html"] = empty_page(extent(scene))
    return Screen(files=texts, parts={"map": map_part(case)})


def map_part(subject: Case | Result, run: Progress | None = None) -> dict[str, Any]:
    if without_places(subject):
        return _chart(gene_picture(run or subject), HEIGHT)
    scene = scene_of(subject, run=run)
    if scene.kind == "globe":
        return {"drawing": json.dumps(drawing(scene)), "height": f"{HEIGHT}px"}
    return _chart(flat_map(scene), HEIGHT)


def curve_parts(
    attempt: Attempt, seeds: Sequence[Progress], earlier: Earlier, weight: float | None, row: int | None
) -> dict[str, Any]:
    """The convergence curve, below the front if there is one. `row` is a point of the front to ring."""
    curve = front = empty_chart()
    if seeds:
        curve = curve_chart(seeds, attempt.reference, earlier, "evaluations", close_up=True)
    if not attempt.experiment.case.spec.objectives:
        return {"curve": _chart(curve, HEIGHT)}
    if seeds:
        below_front(curve, earlier).update_yaxes(title_font_size=11)
        front = front_chart(seeds[0], attempt.reference, earlier, weight, row)
    return {"front": {**_chart(front, HEIGHT * 0.56), "clickable": True}, "curve": _chart(curve, HEIGHT * 0.44)}


def status(attempt: Attempt, seeds: Sequence[Progress], result: Result | None) -> str:
    """The run's state and figures, as HTML."""
    job, spec = attempt.job, attempt.experiment.case.spec
    if job.error:
        return f"<b>No plan.</b> {escape(str(job.error))}"
    if job.busy and compiling():
        return "<b>Compiling</b> the solver for this computer. This happens once."
    words = ["Proved optimal" if result and result.status == "optimal" else label(job.state)]
    if result and spec.objectives:
        words += [f"{label(name)} {number(result.figures[name])}" for name in spec.objectives]
    elif result:
        words.append(f"{objective_name(result.case)} {number(result.objective)}")
    if result and "saving" in result.figures:
        words.append(f"Saving against today {number(result.figures['saving'])}")
    if seeds:
        words += [f"{seeds[0].evaluations:,} evaluations", f"{seeds[0].seconds:,.1f} s"]
    line = " · ".join([f"<b>{words[0]}</b>", *map(escape, words[1:] + [attempt.unsaved] * bool(attempt.unsaved))])
    line += f"<br><small>{escape(remark(seeds, attempt.record))}</small>"
    return line + warnings_html(result.warnings if result else ())


def _chart(chart: go.Figure, height: float) -> dict[str, Any]:
    return {"figure": chart.to_json(), "height": f"{height:.0f}px", "view": "explore"}
