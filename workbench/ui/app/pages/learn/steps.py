"""The lesson that shows `hs` or `ga` gene by gene. A test holds each preset to its claim on each sample."""

from collections.abc import Mapping
from functools import lru_cache, partial
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import numpy as np
import streamlit as st

from workbench.algorithms.genetic import Generation
from workbench.algorithms.hs import ORIGINS, Improvisation
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.plots.maps import picture
from workbench.plots.maps.places import has_map
from workbench.plots.maps.scene import scene_of, with_ids
from workbench.ui.app import state
from workbench.ui.app.display import show_map
from workbench.ui.app.pages.learn.player import VIEW, Lesson, for_lessons, play, step_chart
from workbench.ui.app.pages.learn.replay import (
    WINDOW,
    Moment,
    Replay,
    best_curve,
    record,
    share_curves,
    step_table,
    success_rates,
)
from workbench.ui.app.widgets import remembered, segments

TITLE = "Gene by gene"
EVALUATIONS = 2000
MOST_MEMBERS = 50  # a longer table is hard to follow
SIZES = ("hms", "population")
SAMPLES = ("classroom-routes", "poland-network", "classroom-inventory", "classroom-factories", "classroom-suppliers")
HEIGHT = "clamp(300px, 100vh - 525px, 460px)"
STYLE = (files("workbench.ui") / "assets" / "learn.css").read_text(encoding="utf-8")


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
