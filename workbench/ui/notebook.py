"""The solve page as a Jupyter widget."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from html import escape
from importlib.resources import files
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets
from plotly.offline import get_plotlyjs

from workbench.core.algorithm import SEED, Algorithm, Budget
from workbench.core.case import Case
from workbench.core.display import warnings_html
from workbench.core.errors import NoPlanError, amount
from workbench.core.kernels.clock import compiling
from workbench.core.parameter import Parameter, resolve
from workbench.core.result import Result, objective_name
from workbench.core.run.solving import run
from workbench.models import MODELS
from workbench.plots.maps.globe import globe_map
from workbench.plots.maps.places import has_map
from workbench.plots.maps.scene import scene_of
from workbench.plots.style import label, number
from workbench.reading.loading import load
from workbench.studies.words import budget_words, optimality
from workbench.ui.live import controls
from workbench.ui.live.controls import Choice, Control, case_controls
from workbench.ui.live.experiments import Experiment, Runs
from workbench.ui.live.views import Frame, Redraws, script

PACE = 0.3  # seconds between frames
HEIGHT = 460
LOOK: dict[str, Any] = {"style": {"description_width": "115px"}, "layout": {"width": "auto"}}
GRID = {"grid_template_columns": "repeat(auto-fill, minmax(310px, 1fr))", "width": "100%"}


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
        case = load(controls.opening_sample(case))
        algorithm = case.spec.algorithm(algorithm or controls.first_algorithm(case))
        budget = budget or controls.first_budget(case, algorithm)
        parameters = {**controls.first_parameters(case, algorithm), **parameters}
    algorithm = algorithm or case.spec.algorithms[0]
    run(case, algorithm, seed=seed, **parameters).close()  # checks them
    chosen = case.spec.algorithm(algorithm)
    values = resolve(chosen.parameters, parameters, chosen.id)
    return Explorer(Experiment(case, chosen, values, {}, int(SEED.check(seed)), budget))


class Explorer(widgets.VBox):
    """It opens solving, in a thread, so other cells can run meanwhile. Moving a control starts a new run."""

    def __init__(self, first: Experiment) -> None:
        self._turn = threading.RLock()  # frames come from a thread, and clicks from Jupyter's
        self._closed, self._redraws = False, Redraws()
        self._controls = Controls(first, self._changed)
        self._screen = Screen(files=_files(first.case))
        self._screen.on_msg(lambda _, click, __: self._choose(click))
        self._status = widgets.HTML(layout={"flex": "1 1 300px"})
        self._pause, self._stop, again = (
            widgets.Button(description=name, layout={"width": "90px"}) for name in ("Pause", "Stop", "Run again")
        )
        self._pause.on_click(lambda _: self._pause_or_resume())
        self._stop.on_click(lambda _: self.stop())
        again.on_click(lambda _: self._changed(again=True))
        best = controls.tuned(first.case)
        self._switch = widgets.Button(description=f"Switch to {best.id}", tooltip=best.summary)
        self._switch.on_click(lambda _: self._controls.use_tuned())
        buttons = [self._switch, self._pause, self._stop, again]
        heading = widgets.HBox([self._status, *buttons], layout={"flex_flow": "row wrap"})
        super().__init__([self._controls.box, heading, self._screen])
        self._runs = Runs(self._controls.arrange()[0], lambda: not self._closed)
        self._draw()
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

    def _changed(self, again: bool = False) -> None:
        with self._turn:
            experiment, weight = self._controls.arrange()
            self._runs.weigh(weight)
            if again or experiment != self._runs.current.experiment:
                self._runs.start(experiment)
                self._follow()
            else:
                self._draw()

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
            busy, frame = self._runs.current.busy, Frame(self._runs, self._redraws)
            subject = (frame.attempt, frame.state, busy, self._runs.weight, self._runs.point)
            self._screen.parts = self._redraws.get("frame", subject, (frame.seeds, compiling()), lambda: _parts(frame))
            self._status.value = _status(frame)
            is_tuned = frame.attempt.experiment.algorithm == controls.tuned(frame.case)
            self._switch.layout.display = "none" if is_tuned else None
            self._pause.description = "Resume" if frame.state == "paused" else "Pause"
            self._pause.disabled = self._stop.disabled = frame.state not in ("running", "paused")


class Screen(anywidget.AnyWidget):
    """It carries its scripts with it, so it needs no internet. A click on the front comes back as a message."""

    _esm = (files("workbench.ui") / "assets" / "explore.js").read_text(encoding="utf-8")
    files = traitlets.Dict().tag(sync=True)
    parts = traitlets.Dict().tag(sync=True)


def _files(case: Case) -> dict[str, str]:
    texts = {"chart.js": script("chart"), "map.js": script("map"), "plotly.js": get_plotlyjs()}
    if has_map(case) and (scene := scene_of(case)).kind == "globe":
        texts["map.html"] = globe_map(scene.box).get_root().render()
    return texts


def _parts(frame: Frame) -> dict[str, dict[str, Any]]:
    """The map and the convergence curve, with the front above that if there is one."""

    def part(kind: str, content: str, share: float = 1.0) -> dict[str, Any]:
        return {kind: content, "height": f"{HEIGHT * share:.0f}px", "view": "explore"}

    shown, curve = frame.map(), frame.curve()
    parts = {"map": part("drawing" if shown.globe else "figure", shown.content)}
    if not frame.case.spec.objectives:
        return {"curve": part("figure", curve.to_json()), **parts}
    above = part("figure", frame.front().to_json(), 0.68) | {"clickable": True, "name": "front"}
    return {"front": above, "curve": part("figure", curve.update_yaxes(title_font_size=11).to_json(), 0.44), **parts}


def _status(frame: Frame) -> str:
    """The run's state and figures, as HTML."""
    job, result, objectives = frame.attempt.job, frame.result, frame.case.spec.objectives
    if job.error:
        return f"<b>No plan.</b> {escape(str(job.error))}"
    if job.busy and compiling():
        return "<b>Compiling</b> the solver for this computer. This happens once."
    lead, words = label(optimality(result.case) if result and result.status == "optimal" else frame.state), []
    if result:
        shown = {label(name): result.figures[name] for name in objectives}
        shown = shown or {objective_name(result.case): result.objective}
        shown |= {"Saving against today": result.figures["saving"]} if "saving" in result.figures else {}
        words += [f"{name} {number(value)}" for name, value in shown.items()]
    if frame.progress:
        words += [f"{frame.progress.evaluations:,} evaluations", f"{frame.progress.seconds:,.1f} s"]
    figures = " · ".join([f"<b>{lead}</b>", *map(escape, filter(None, [*words, frame.attempt.unsaved]))])
    return f"{figures}<br><small>{escape(frame.remark())}</small>{warnings_html(result.warnings if result else ())}"


class Controls:
    """The controls that `ui.live.controls` describes. A value outlasts its widget's time on show."""

    def __init__(self, first: Experiment, on_change: Callable[[], None]) -> None:
        self._first, self._on_change = first, on_change
        self._values: dict[str, Any] = {"algorithm": first.algorithm.id, "budget": first.budget}
        self._widgets: dict[str, widgets.Widget] = {}
        self.box = widgets.GridBox(layout=GRID)

    def arrange(self) -> tuple[Experiment, float | None]:
        """Show the controls that apply now. Returns the experiment that they ask for, and any weight."""
        first, shown = self._first, []

        def ask(key: str, usual: Any, make: Callable[[Any], widgets.Widget], version: object = "") -> Any:
            value, name = self._values.setdefault(key, usual), f"{key} {version}"
            if name not in self._widgets:
                self._widgets[name] = make(value)
                self._widgets[name].observe(lambda change: self._moved(key, change.new), "value")
            self._widgets[name].value = value
            shown.append(self._widgets[name])
            return value

        case, problem = first.case, ""
        if picker := controls.versus_choice(case):  # another second objective may bring other algorithms
            case, problem = controls.traded(case, ask(picker.name, picker.default, partial(_widget, picker)))
        last = [*shown, *([widgets.HTML(escape(problem))] if problem else [])]
        shown.clear()
        own = [first.algorithm] * (first.algorithm not in first.case.spec.algorithms)
        offered = {item.id: item for item in (*case.spec.algorithms, *own)}
        algorithm = offered.get(self._values["algorithm"], controls.tuned(case))
        self._values["algorithm"] = algorithm.id
        ask("algorithm", None, partial(_widget, controls.algorithm_choice(offered.values(), algorithm)), [*offered])
        shown[0].tooltip = algorithm.summary
        budget = ask("budget", None, _budgets)
        seed = ask("seed", first.seed, partial(_ladder, SEED, controls.SEEDS))
        given, parameters = first.parameters if algorithm.id == first.algorithm.id else {}, {}
        for item in algorithm.parameters:
            usual = given.get(item.name, item.default)
            parameters[item.name] = ask(f"{algorithm.id}.{item.name}", usual, partial(_widget, item))
        on_case = {item.name: ask(item.name, item.default, partial(_widget, item)) for item in case_controls(case)}
        tick = partial(widgets.Checkbox, description=controls.SEEDS_LABEL, tooltip=controls.SEED_COUNT.help, **LOOK)
        seeds = controls.MANY_SEEDS if not algorithm.clock_only and ask("seeds", False, tick) else 1
        self.box.children = [*shown, *last]
        edits, weight = controls.edits_and_weight(case, on_case)
        return Experiment(case, algorithm, parameters, edits, seed, budget, seeds), weight

    def use_tuned(self) -> None:
        """Switch to the model's tuned search, with a budget in seconds."""
        self._values["algorithm"] = controls.tuned(self._first.case).id
        if not self._values["budget"].time_limit:
            self._values["budget"] = Budget()
        self._on_change()

    def _moved(self, key: str, value: Any) -> None:
        if value != self._values[key]:
            self._values[key] = value
            self._on_change()


def _budgets(given: Budget) -> widgets.Widget:
    budgets = [Budget(), given, *map(Budget, controls.SECONDS), *(Budget(None, count) for count in controls.COUNTS)]
    titles = {budget: budget_words(budget) or "The algorithm's own" for budget in budgets}
    return _dropdown(controls.BUDGET, titles, given)


def _widget(control: Control, value: Any) -> widgets.Widget:
    if isinstance(control, Choice):
        return _dropdown(control, control.titles, value)
    if control.choices:
        return _dropdown(control, {name: name for name in control.choices}, value)
    if controls.is_ladder(control):
        return _ladder(control, controls.ladder(control, value), value)
    size, named = controls.step(control), {"description": control.label, "tooltip": control.help, **LOOK}
    decimals = max(len(f"{own:f}".rstrip("0").partition(".")[2]) for own in (value, size))
    kind, form = (widgets.IntSlider, "d") if control.integer else (widgets.FloatSlider, f".{decimals}f")
    low = min(controls.lowest(control), value)
    return kind(value, min=low, max=control.high, step=size, readout_format=form, continuous_update=False, **named)


def _dropdown(control: Control, titles: Mapping[Any, str], value: object) -> widgets.Widget:
    options = [(title, option) for option, title in titles.items()]
    return widgets.Dropdown(options=options, value=value, description=control.label, tooltip=control.help, **LOOK)


def _ladder(control: Parameter, rungs: Sequence[float], value: float) -> widgets.Widget:
    options, named = [(amount(rung), rung) for rung in sorted({*rungs, value})], {"description": control.label, **LOOK}
    return widgets.SelectionSlider(options=options, value=value, tooltip=control.help, continuous_update=False, **named)
