"""The solve page as a Jupyter widget."""

import json
import threading
import time
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import Any

import anywidget
import ipywidgets as widgets
import plotly.graph_objects as go
import traitlets

from workbench.core.algorithm import SEED, Algorithm, Budget
from workbench.core.case import Case
from workbench.core.display import warnings_html
from workbench.core.errors import NoPlanError
from workbench.core.kernels.clock import compiling
from workbench.core.parameter import resolve
from workbench.core.result import Result, objective_name
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.models import MODELS
from workbench.plots.genes import gene_picture
from workbench.plots.maps.flat import flat_map
from workbench.plots.maps.globe import drawing, empty_page, extent
from workbench.plots.maps.network import scene_of, without_places
from workbench.plots.style import label, number
from workbench.reading.loading import load
from workbench.studies.words import optimality
from workbench.ui.live.controls import first_algorithm, first_budget, first_parameters, opening_sample, tuned
from workbench.ui.live.experiments import Attempt, Experiment, Runs
from workbench.ui.live.views import Earlier, Redraws, below_front, curve_chart, empty_chart, front_chart, remark, script
from workbench.ui.notebook.controls import Controls

PACE = 0.3  # seconds between frames
ASSETS = files("workbench.ui") / "assets"
HEIGHT = 460


def explore(
    case: Case | str = MODELS[0],
    algorithm: str | Algorithm | None = None,
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    **parameters: Any,
) -> "Explorer":
    """A Jupyter widget with sliders, live curves and the map. The arguments say where its controls start.

    It solves in a thread, so other cells can run meanwhile. Its `result` is the plan on show, `wait()` waits for the
    run and returns its result, `stop()` ends the run, and `close()` removes the widget.

    Args:
        case: What to solve, from `wb.load` or `wb.generate`. Or a model's id, for the sample, the algorithm and the
            budget with which the app opens that model.
        algorithm: An id such as "hs" or "ga", or your own from `wb.algorithm`. By default the case's first.
        seed: The same seed and evaluations give the same plan.
        time_limit: Seconds of search.
        evaluations: Candidate plans to cost. A run ends at the first limit; with neither, at the algorithm's own.
        **parameters: The algorithm's parameters, such as `hmcr` and `hms` for "hs".

    >>> explorer = wb.explore(wb.load("classroom-routes"), "hs", evaluations=200, hms=10)
    >>> result = explorer.wait()
    >>> explorer.close()
    """
    budget = Budget(time_limit, evaluations)
    if isinstance(case, str):
        case = load(opening_sample(case))
        algorithm = case.spec.algorithm(algorithm or first_algorithm(case))
        budget = budget or first_budget(case, algorithm)
        parameters = {**first_parameters(case, algorithm), **parameters}
    algorithm = algorithm or case.spec.algorithms[0]
    run(case, algorithm, seed=seed, **parameters).close()  # checks them
    chosen = case.spec.algorithm(algorithm)
    values = resolve(chosen.parameters, parameters, chosen.id)
    return Explorer(Experiment(case, chosen, values, {}, int(SEED.check(seed)), budget))


class Explorer(widgets.VBox):
    """It opens solving, in a thread, so other cells can run meanwhile. Moving a control starts a new run."""

    def __init__(self, first: Experiment) -> None:
        self._turn = threading.RLock()  # frames come from a thread, and clicks from Jupyter's
        self._closed = False
        self._redraws = Redraws()
        self._controls = Controls(first, self._restart)
        self._screen = new_screen(first.case)
        self._screen.on_msg(lambda _, click, __: self._choose(click))
        if self._controls.weight:
            self._controls.weight.observe(lambda change: self._weigh(change.new), "value")
        self._status = widgets.HTML(layout={"flex": "1 1 300px"})
        self._pause, self._stop, again = (
            widgets.Button(description=name, layout={"width": "90px"}) for name in ("Pause", "Stop", "Run again")
        )
        self._pause.on_click(lambda _: self._pause_or_resume())
        self._stop.on_click(lambda _: self.stop())
        again.on_click(lambda _: self._restart())
        best = tuned(first.case)
        self._switch = widgets.Button(description=f"Switch to {best.id}", tooltip=best.summary)
        self._switch.on_click(lambda _: self._controls.use_tuned())
        buttons = [self._switch, self._pause, self._stop, again]
        heading = widgets.HBox([self._status, *buttons], layout={"flex_flow": "row wrap"})
        super().__init__([self._controls.box, heading, self._screen])
        self._runs = Runs(self._controls.experiment(), lambda: not self._closed)
        self._follow()

    @property
    def result(self) -> Result | None:
        """The plan on show: the best so far, or the one chosen from the front. None until there is a plan."""
        return self._runs.result()

    def wait(self) -> Result:
        """Wait until the present run ends, and return its result. A paused run goes on."""
        job = self._runs.current.job
        job.resume()
        job.wait()
        self._draw()
        if job.error:
            raise job.error
        if (result := self.result) is None:
            raise NoPlanError("The run was replaced by another, which has none yet. Wait again.", proved=False)
        return result

    def stop(self) -> None:
        """End the run and keep its best plan."""
        self._runs.current.job.stop()

    def close(self) -> None:
        """End the run and remove the widget."""
        self._closed = True
        if hasattr(self, "_runs"):  # Jupyter also closes a widget that failed to open
            self.stop()
            self._runs.current.drop()
            if reference := self._runs.current.reference:
                reference.cancel()
            self._screen.close()
        super().close()

    def _restart(self) -> None:
        with self._turn:
            self._runs.start(self._controls.experiment())
            self._follow()

    def _pause_or_resume(self) -> None:
        job = self._runs.current.job
        if job.state == "paused":
            job.resume()
        else:
            job.pause()
        self._draw()

    def _choose(self, click: dict[str, Any]) -> None:
        self._runs.choose(click)
        self._draw()

    def _weigh(self, weight: float) -> None:
        self._runs.weigh(weight)
        self._draw()

    def _follow(self) -> None:
        attempt = self._runs.current

        def follow() -> None:
            attempt.job.wait(PACE, until=lambda progress: progress.best is not None)
            while self._runs.current is attempt and not self._closed:
                ended = attempt.job.wait(0) and not attempt.busy
                self._draw()
                if ended:
                    return
                if attempt.job.wait(PACE) and attempt.busy:
                    time.sleep(PACE)

        threading.Thread(target=follow, name="workbench-explore", daemon=True).start()

    def _draw(self) -> None:
        with self._turn:
            attempt = self._runs.current
            state, busy, seeds = attempt.job.state, attempt.busy, attempt.seeds
            subject = (attempt, state, busy, self._runs.weight, self._runs.point)
            self._redraws.get("frame", subject, (seeds, compiling()), lambda: self._show(attempt, seeds))
            asked = attempt.experiment
            self._switch.layout.display = "none" if asked.algorithm == tuned(asked.case) else None
            self._pause.description = "Resume" if state == "paused" else "Pause"
            self._pause.disabled = self._stop.disabled = state not in ("running", "paused")

    def _show(self, attempt: Attempt, seeds: tuple[Progress, ...]) -> None:
        runs, progress = self._runs, seeds[0] if seeds else None
        result = None if attempt.job.error else runs.shown(progress, attempt.job.outcome)
        curves = curve_parts(attempt, seeds, runs.earlier(), runs.weight, runs.row(progress) if runs.point else None)
        self._screen.parts = {**curves, "map": map_part(result or attempt.experiment.case, progress)}
        self._status.value = status(attempt, seeds, result, runs.row(progress))


class Screen(anywidget.AnyWidget):
    """It carries its scripts with it, so it needs no internet. A click on the front comes back as a message."""

    _esm = (ASSETS / "explore.js").read_text(encoding="utf-8")
    files = traitlets.Dict().tag(sync=True)
    parts = traitlets.Dict().tag(sync=True)


def new_screen(case: Case) -> Screen:
    texts = {f"{name}.js": script(name) for name in ("chart", "map")}
    texts["plotly.js"] = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    if not without_places(case) and (scene := scene_of(case)).kind == "globe":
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
    return {
        "front": {**_chart(front, HEIGHT * 0.68), "clickable": True, "name": "front"},
        "curve": _chart(curve, HEIGHT * 0.44),
    }


def status(attempt: Attempt, seeds: Sequence[Progress], result: Result | None, row: int | None = None) -> str:
    """The run's state and figures, as HTML."""
    job, spec = attempt.job, attempt.experiment.case.spec
    if job.error:
        return f"<b>No plan.</b> {escape(str(job.error))}"
    if job.busy and compiling():
        return "<b>Compiling</b> the solver for this computer. This happens once."
    words = [label(optimality(result.case) if result and result.status == "optimal" else job.state)]
    if result and spec.objectives:
        words += [f"{label(name)} {number(result.figures[name])}" for name in spec.objectives]
    elif result:
        words.append(f"{objective_name(result.case)} {number(result.objective)}")
    if result and "saving" in result.figures:
        words.append(f"Saving against today {number(result.figures['saving'])}")
    if seeds:
        words += [f"{seeds[0].evaluations:,} evaluations", f"{seeds[0].seconds:,.1f} s"]
    line = " · ".join([f"<b>{words[0]}</b>", *map(escape, words[1:] + [attempt.unsaved] * bool(attempt.unsaved))])
    line += f"<br><small>{escape(remark(seeds, attempt.record, attempt.luck, row))}</small>"
    return line + warnings_html(result.warnings if result else ())


def _chart(chart: go.Figure, height: float) -> dict[str, Any]:
    return {"figure": chart.to_json(), "height": f"{height:.0f}px", "view": "explore"}
