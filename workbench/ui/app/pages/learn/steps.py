"""The lesson that shows `hs` or `ga` gene by gene. A test holds each preset to its claim on each sample.

A short run is kept step by step. A step is shown as curves, and as an HTML table with a gene to a cell, which
`assets/learn.css` colours.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from html import escape
from importlib.resources import files
from itertools import groupby
from typing import Any, Literal, NamedTuple

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from workbench.algorithms.genetic import Birth, Generation
from workbench.algorithms.hs import CHANCE, ORIGINS, Improvisation
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.run.encoding import Encoding
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.plots.charts import axis, chart, effort_axis, line
from workbench.plots.maps import picture
from workbench.plots.maps.places import has_map
from workbench.plots.maps.scene import scene_of, with_ids
from workbench.plots.style import BLUE, GREEN, LEGEND_BELOW, ORANGE, label, number
from workbench.ui.app import state
from workbench.ui.app.display import show_map
from workbench.ui.app.pages.learn.player import VIEW, Lesson, best_curve, for_lessons, now_line, play, step_chart
from workbench.ui.app.widgets import remembered, segments

TITLE = "Gene by gene"
EVALUATIONS = 2000
MOST_MEMBERS = 50  # a longer table is hard to follow
SIZES = ("hms", "population")
SAMPLES = ("classroom-routes", "poland-network", "classroom-inventory", "classroom-factories", "classroom-suppliers")
HEIGHT = "clamp(300px, 100vh - 525px, 460px)"
STYLE = (files("workbench.ui") / "assets" / "learn.css").read_text(encoding="utf-8")
WINDOW = 100  # evaluations over which a rate of success is taken
OPERATORS = dict(zip((*ORIGINS, "crossover", "mutation"), (BLUE, ORANGE, GREEN, BLUE, GREEN), strict=True))


Cell = tuple[str, str]  # its classes and its tooltip
STYLES = ("memory", "pitch", "chance")  # of ORIGINS
REPAIRED = {"repaired": "Then repaired"}


class Preset(NamedTuple):
    title: str
    claim: str
    values: Mapping[str, Mapping[str, float]]  # by algorithm; any other algorithm switches to the first


PREMATURE = Preset(
    "Premature convergence",
    "Nothing new comes in, so the members grow alike and the search stalls early.",
    {
        "hs": {"hmcr": 1.0, "par": 0.0, "hms": 5, "bandwidth": 0.1},
        "ga": {"population": 5, "crossover": 1.0, "mutation": 0.0},
    },
)
RANDOM = Preset(
    "Random search",
    "With HMCR at 0 the memory is never used: it stays diverse, and good plans come only by luck.",
    {"hs": {"hmcr": 0.0, "par": 0.0, "hms": 8, "bandwidth": 0.1}},
)
BALANCE = Preset(
    "Good balance",
    "Most genes come from good plans and a few are new, so diversity falls while the plans improve.",
    {
        "hs": {"hmcr": 0.9, "par": 0.1, "hms": 8, "bandwidth": 0.1},
        "ga": {"population": 6, "crossover": 0.35, "mutation": 0.5},
    },
)
PRESETS = (PREMATURE, RANDOM, BALANCE)


def render(case_id: str) -> None:
    case = state.case_by_id(case_id)
    offered = [for_lessons(case.spec.algorithm(id), own, SIZES, MOST_MEMBERS) for id, own in BALANCE.values.items()]
    lesson = Lesson(case, offered, "hs", "learn-steps-")
    values, seed = lesson.ask(case_id)
    chosen = lesson.algorithm.id
    active = next((item for item in PRESETS if _settings(case, chosen, item) == (chosen, values)), None)
    _heading(lesson, active)
    st.sidebar.caption(f"**{active.title}.** {active.claim}" if active else "Your own settings.")
    st.sidebar.caption(f"Each run has {EVALUATIONS:,} evaluations.")
    with st.spinner("Running the algorithm. The first time, it is compiled for this computer."):
        replay = _replay(case, chosen, seed, tuple(values.items()))
        others = {item.title: _preset_run(case, chosen, seed, item.title) for item in PRESETS if item != active}
    if not replay.moments:
        st.info("With neither crossover nor mutation there are no children, and so no generations. Raise one of them.")
        return
    st.html(f"<style>{STYLE}</style>")
    unit = "improvisation" if isinstance(replay.moments[0].step, Improvisation) else "generation"
    play(unit, [moment.record for moment in replay.moments], partial(_step, replay, others))


def _settings(case: Case, algorithm: str, preset: Preset) -> tuple[str, dict[str, Any]]:
    """The algorithm that a preset runs in place of this one, and all its parameters."""
    chosen = case.spec.algorithm(algorithm if algorithm in preset.values else next(iter(preset.values)))
    return chosen.id, {**{item.name: item.default for item in chosen.parameters}, **preset.values[chosen.id]}


def _heading(lesson: Lesson, active: Preset | None) -> None:
    def apply(preset: Preset) -> None:
        lesson.use(*_settings(lesson.case, lesson.algorithm.id, preset))
        remembered()[VIEW.name] = "course"

    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="heading"):
        st.markdown(f"### {lesson.algorithm.title}, step by step")
        for preset in PRESETS:
            kind: Literal["primary", "secondary"] = "primary" if preset is active else "secondary"
            st.button(preset.title, help=preset.claim, type=kind, on_click=apply, args=(preset,))


@lru_cache(maxsize=16)
def _replay(case: Case, algorithm: str, seed: int, values: tuple[tuple[str, float], ...]) -> Replay:
    return record(case, algorithm, seed, EVALUATIONS, dict(values))


@lru_cache(maxsize=64)
def _preset_run(case: Case, algorithm: str, seed: int, title: str) -> Progress:
    chosen, values = _settings(case, algorithm, next(preset for preset in PRESETS if preset.title == title))
    *_, last = run(case, chosen, seed=seed, evaluations=EVALUATIONS, **values)
    return last


def _step(replay: Replay, others: Mapping[str, Progress], position: int) -> None:
    moment = replay.moments[position]
    st.container(key="account").markdown(_account(replay, moment))
    st.html(step_table(replay, moment))
    with st.container(key="learn-show"):
        view = segments(VIEW.label, VIEW.titles, VIEW.name, label_visibility="collapsed")
    if view == "plans":
        _plans(replay, moment)
    else:
        _course(replay, position, others)


def _account(replay: Replay, moment: Moment) -> str:
    """The step in words."""
    step, best = moment.step, " **The best plan yet.**" * moment.record
    if isinstance(step, Generation):
        children = sum(len(birth.parents) == 2 for birth in step.births)
        fresh = int((step.survivors >= len(step.parents)).sum())
        return (
            f"Children: {children}. Mutants: {len(step.births) - children}. The best {len(step.survivors)} of all "
            f"survive, and **{fresh or 'none'}** of those {'are' if fresh > 1 else 'is'} new.{best}"
        )
    recalled, adjusted, drawn = np.bincount(step.origins, minlength=len(ORIGINS))
    verdict = f"beats the worst, so it **replaces harmony {step.worst_row + 1}**"
    if not step.accepted:
        verdict = "does not beat the worst, so it is **dropped**"
    return f"Genes: {recalled} from memory, {adjusted} adjusted, {drawn} by chance. The new harmony {verdict}.{best}"


def _plans(replay: Replay, moment: Moment) -> None:
    step = moment.step
    shown: dict[str, tuple[Floats, float]]
    if isinstance(step, Improvisation):
        old = f"Harmony {step.worst_row + 1}, {'which it replaces' if step.accepted else 'the worst, which stays'}"
        shown = {"The new harmony": (step.harmony, step.score), old: (step.worst, step.worst_score)}
    else:
        birth = min(step.births, key=lambda birth: birth.score)
        row = birth.parents[0]
        shown = {
            f"The best newcomer, a {'child' if len(birth.parents) == 2 else 'mutant'}": (birth.vector, birth.score),
            f"Its parent {row + 1}": (step.parents[row], step.parent_scores[row]),
        }
    for side, (column, (title, (vector, score))) in enumerate(zip(st.columns(2), shown.items(), strict=True)):
        plan = replay.holding(vector)
        with column, st.container(gap="xxsmall"):
            penalty = "" if plan else ", with a penalty: it is infeasible"
            st.markdown(f"**{title}** · {replay.objective_text(score)}{penalty}")
            subject = plan or replay.case
            labelled = with_ids(scene_of(subject)) if has_map(replay.case) else subject
            show_map(picture(labelled), f"learn-map-{side}", HEIGHT)


def _course(replay: Replay, position: int, others: Mapping[str, Progress]) -> None:
    success = "A child or mutant succeeds when it beats its parents."
    if isinstance(replay.moments[0].step, Improvisation):
        success = "An origin succeeds when a harmony that used it enters the memory."
    abouts = {
        "Convergence": "The faint lines are the presets, with the same seed. Click a curve to go to that step.",
        "Diversity": "How far two members differ in a gene, on average, as a share of its range. "
        "At 0 they are all the same.",
        "Success": f"{success} The rate is over the last {WINDOW} evaluations.",
    }
    counts, spread = zip(*((moment.evaluations, moment.diversity) for moment in replay.moments), strict=True)
    curves = (
        best_curve(replay.end, counts[position], others, replay.case),
        share_curves(replay, position, "Difference between members", {"diversity": spread}),
        share_curves(replay, position, "Tries that succeed", success_rates(replay)),
    )
    places = st.container(key="lesson-charts").columns([3, 2, 2])
    for place, (title, about), curve in zip(places, abouts.items(), curves, strict=True):
        with place:
            step_chart(title, about, curve, HEIGHT, replay.case, replay, counts)


class Moment(NamedTuple):
    """A step, and the memory or population that it leaves."""

    step: Improvisation | Generation
    evaluations: int
    memory: Floats
    scores: Floats
    diversity: float
    operators: Mapping[str, tuple[int, int]]
    record: bool  # whether the step found the best score yet


@dataclass(frozen=True, eq=False)
class Replay:
    case: Case
    genes: Encoding
    moments: tuple[Moment, ...]
    end: Progress

    @cached_property
    def ids(self) -> dict[str, list[str]]:
        """Those of each table that genes choose from."""
        return {table: self.case.ids(table) for table in set(self.genes.tables) if table}

    def objective_text(self, score: float) -> str:
        """A score, of which lower is always better, as the cost or profit that it stands for."""
        return number(self.case.spec.sign * score + 0.0)

    def holding(self, vector: Floats) -> Progress | None:
        """The run with this vector as its plan, for a map; None if the vector is infeasible."""
        encoding, vector = self.case.problem.encoding(), vector.copy()  # tabs must not share scratch arrays
        _, feasible = encoding.evaluate(vector)
        return replace(self.end, solution=lambda: encoding.decode(vector)) if feasible else None


def record(case: Case, algorithm: str, seed: int, evaluations: int, parameters: Mapping[str, float]) -> Replay:
    genes, best = case.problem.encoding(), np.inf
    moments: list[Moment] = []
    for progress in run(case, algorithm, seed=seed, evaluations=evaluations, every=0, **parameters):  # type: ignore[arg-type]
        step, memory = progress.step, progress.memory
        if memory is None or progress.values is None or progress.done:
            continue
        scores = case.spec.sign * progress.values
        if isinstance(step, Improvisation | Generation):
            if moments and np.array_equal(memory, moments[-1].memory):
                memory, spread = moments[-1].memory, moments[-1].diversity
            else:
                spread = diversity(memory, genes)
            better = bool(scores.min() < best)
            moments.append(Moment(step, progress.evaluations, memory, scores, spread, progress.operators, better))
        best = min(best, scores.min())
    return Replay(case, genes, tuple(moments), progress)


def diversity(memory: Floats, genes: Encoding) -> float:
    """How far two members differ in a gene, as a share of its range: the mean over all pairs and all free genes."""
    free = genes.upper > genes.lower
    if len(memory) < 2 or not free.any():
        return 0.0
    scaled = memory[:, free] / (genes.upper - genes.lower)[free]
    return float(np.abs(scaled[:, None] - scaled).mean() * len(memory) / (len(memory) - 1))


def share_curves(replay: Replay, position: int, title: str, shares: Mapping[str, Any]) -> go.Figure:
    """A line for the diversity, or for each operator's rate of success."""
    counts, hover = [moment.evaluations for moment in replay.moments], "%{y:.1%} after %{x:,d} evaluations"
    traces = [
        line(label(name), counts, np.round(own, 4), OPERATORS.get(name, BLUE), hovertemplate=hover)
        for name, own in shares.items()
    ]
    up = axis(title, tickformat=".0%", rangemode="tozero", autorangeoptions={"include": 0.1})
    layout = {"shapes": [now_line(counts[position])], "margin": {"l": 56, "t": 24, "b": 44}, "legend": LEGEND_BELOW}
    return chart("", traces, effort_axis("evaluations", dtick=1), up, showlegend="diversity" not in shares, **layout)


def success_rates(replay: Replay) -> dict[str, Floats]:
    """At each step, an operator's successes over its tries in the last `WINDOW` evaluations; NaN if it had none."""
    evaluations = np.array([moment.evaluations for moment in replay.moments])
    opening = np.searchsorted(evaluations, evaluations - WINDOW, side="right")
    rates = {}
    for name in (name for name in OPERATORS if name in replay.end.operators):
        counts = np.array([(0, 0), *(moment.operators.get(name, (0, 0)) for moment in replay.moments)])
        tries, successes = (counts[1:] - counts[opening]).T
        rates[name] = successes / np.where(tries > 0, tries, np.nan)
    return rates


def step_table(replay: Replay, moment: Moment) -> str:
    if isinstance(moment.step, Improvisation):
        key = {**dict(zip(STYLES, map(label, ORIGINS), strict=True)), **REPAIRED}
        return _table(replay, _improvisation(replay, moment, moment.step), key)
    key = {"first": "First parent", "second cut": "Second parent, from the cut", "chance": "Mutation", **REPAIRED}
    return _table(replay, _generation(replay, moment.step), key)


def _improvisation(replay: Replay, moment: Moment, step: Improvisation) -> Iterator[str]:
    """The memory as it was before the step, with the cells that were recalled, and below it the new harmony."""
    memory, scores = moment.memory.copy(), moment.scores.copy()
    memory[step.worst_row], scores[step.worst_row] = step.worst, step.worst_score
    origins = list(zip(step.origins.tolist(), step.sources.tolist(), strict=True))
    for row, (vector, score) in enumerate(zip(memory, scores, strict=True)):
        cells = [(f"{STYLES[origin]} source", "Recalled") if source == row else ("", "") for origin, source in origins]
        fate = "best" if row == scores.argmin() else ""
        if row == step.worst_row:
            fate = "replaced" if step.accepted else "worst"
        yield _row(replay, f"Harmony {row + 1}", vector, cells, score, fate)
    cells = []
    for gene, (origin, source) in enumerate(origins):
        tip = f"{label(ORIGINS[origin])}: {_gene(replay, gene, step.played[gene])}"
        if origin != CHANCE:
            tip += f", from {_gene(replay, gene, memory[source, gene])} in harmony {source + 1}"
        cells.append(_repaired((STYLES[origin], tip), step.played[gene] != step.harmony[gene]))
    yield _row(replay, "New harmony", step.harmony, cells, step.score, "kept" if step.accepted else "dropped", "new")


def _generation(replay: Replay, step: Generation) -> Iterator[str]:
    size = len(step.parents)
    fates = ["survives" if row in step.survivors else "dies" for row in range(size + len(step.births))]
    for row, (vector, score) in enumerate(zip(step.parents, step.parent_scores, strict=True)):
        yield _row(replay, f"Parent {row + 1}", vector, [("", "")] * len(vector), score, fates[row])
    for row, birth in enumerate(step.births, size):
        name = f"{'Child' if len(birth.parents) == 2 else 'Mutant'} of {' × '.join(str(p + 1) for p in birth.parents)}"
        cells = list(_inheritance(replay, step, birth))
        yield _row(replay, name, birth.vector, cells, birth.score, fates[row], "new" * (row == size))


def _inheritance(replay: Replay, step: Generation, birth: Birth) -> Iterator[Cell]:
    crossed = len(birth.parents) == 2
    for gene, inherited in enumerate(birth.inherited):
        if not crossed and not inherited:
            yield "chance", f"Mutated from {_gene(replay, gene, step.parents[birth.parents[0], gene])}"
            continue
        if gene in birth.redrawn or birth.blended:
            yield ("chance", "Mutated after the crossover") if gene in birth.redrawn else ("blend", "Near both parents")
            continue
        parent = birth.parents[0 if inherited else 1]
        cut = crossed and gene > 0 and inherited != birth.inherited[gene - 1]
        style = ("first" if inherited else "second") + " cut" * bool(cut) if crossed else ""
        yield _repaired((style, f"From parent {parent + 1}"), birth.vector[gene] != step.parents[parent, gene])


def _repaired(cell: Cell, changed: bool) -> Cell:
    return (f"{cell[0]} repaired", f"{cell[1]}; then repaired") if changed else cell


def _row(
    replay: Replay, name: str, vector: Floats, cells: Sequence[Cell], score: float, fate: str, style: str = ""
) -> str:
    genes = "".join(
        f'<td class="{classes}" title="{tip}">{_gene(replay, gene, value)}</td>'
        for gene, (value, (classes, tip)) in enumerate(zip(vector, cells, strict=True))
    )
    outcome = f'<td class="worth">{replay.objective_text(score)}</td><td class="fate">{label(fate)}</td>'
    return f'<tr class="{fate} {style}"><th>{name}</th>{outcome}{genes}</tr>'


def _gene(replay: Replay, gene: int, value: float) -> str:
    """A gene that chooses a site shows the site's id, as the map does."""
    genes = replay.genes
    if genes.tables and genes.tables[gene]:
        return escape(replay.ids[genes.tables[gene]][int(value - genes.lower[gene])])
    return f"{value:,.0f}" if genes.integer[gene] or np.abs(value) >= 100 else f"{value:.2f}"


def _table(replay: Replay, rows: Iterable[str], key: Mapping[str, str]) -> str:
    """Names such as `open D1` and `open D2` share a heading."""
    names = [name.rpartition(" ") if " " in name else (name, "", "") for name in replay.genes.names]
    groups = "".join(
        f'<th class="group" colspan="{len(list(members))}">{escape(label(kind))}</th>'
        for kind, members in groupby(names, lambda name: name[0])
    )
    owners = "".join(f"<th>{escape(name[2])}</th>" for name in names)
    objective = f'<th class="worth" rowspan="2">{replay.case.spec.objective}</th>'
    head = f'<tr><th rowspan="2"></th>{objective}<th rowspan="2"></th>{groups}</tr><tr>{owners}</tr>'
    legend = "".join(f'<span class="{style}">{words}</span>' for style, words in key.items())
    table = f"<table><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"
    return f'<div class="genes"><div class="scroll">{table}</div><div class="key">{legend}</div></div>'
