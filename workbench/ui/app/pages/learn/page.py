"""The Learn page: a short run of a real algorithm on a tiny case, to step through."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import streamlit as st

from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.core.errors import NoPlanError
from workbench.core.run.progress import Progress
from workbench.core.run.solving import check_feasible, run
from workbench.plots.genes import genes_of
from workbench.plots.learn.replay import Replay, record
from workbench.reading.samples import samples
from workbench.ui.app import state
from workbench.ui.app.address import write_address
from workbench.ui.app.components import controls
from workbench.ui.app.components.widgets import remembered
from workbench.ui.app.pages.learn import landscape, steps
from workbench.ui.app.pages.learn.steps import BALANCE, EVALUATIONS, LANDSCAPES, PRESETS, SAMPLES, Preset

MOST_GENES = 50
MOST_MEMBERS = 50
LESSONS = {"Gene by gene": SAMPLES, "Landscape": LANDSCAPES}
SIZES = ("hms", "population")


def render() -> None:
    with st.sidebar:
        case, sample = _case_picker()
    if sample in LANDSCAPES:
        landscape.render(case)
    else:
        _gene_by_gene(case, sample)


def _gene_by_gene(case: Case, sample: str | None) -> None:
    with st.sidebar:
        chosen = controls.algorithm_picker(case, among=BALANCE.values)
        algorithm = _for_lessons(chosen)
        with st.container():
            values = controls.parameter_sliders(case, algorithm)
        seed = controls.seed_slider()
    write_address(algorithm.id, values, seed, sample=sample)
    active = next((item for item in PRESETS if _settings(case, chosen.id, item) == (chosen, values)), None)
    _heading(case, algorithm, active)
    with st.sidebar:
        st.caption(f"**{active.title}.** {active.claim}" if active else "Your own settings.")
        st.caption(f"Each run has {EVALUATIONS:,} evaluations." + " Share the address to share the run." * bool(sample))
    if max(values.get(name, 0) for name in SIZES) > MOST_MEMBERS:
        st.info(f"A table of more than {MOST_MEMBERS} members is too long to follow. Choose fewer, or a preset.")
        return
    with st.spinner("Running the algorithm. The first time, it is compiled for this computer."):
        replay = _replay(case, algorithm.id, seed, tuple(values.items()))
        others = {item.title: _preset_run(case, algorithm.id, seed, item.title) for item in PRESETS if item != active}
    if replay.moments:
        steps.show(replay, others)
    else:
        st.info("With neither crossover nor mutation there are no children, and so no generations. Raise one of them.")


def _case_picker() -> tuple[Case, str | None]:
    """The tab's case if it is small enough, and otherwise a small sample. The second value is the sample's name."""
    known = {item.name: item for item in samples()}
    case, sample = state.current_case(), state.current_sample()
    name = sample.name if sample else ""
    titles = {name: known[name].title for name in _lesson_picker(name)}
    if name not in titles and _small(case):
        titles[name] = sample.title if sample else f"{case.name} (yours)"
    elif name not in titles:
        name = next((other for other in SAMPLES if known[other].model == case.model), SAMPLES[0])
        case = state.sample_case(name)
    key = f"learn-case-{name}"
    st.session_state[key] = name
    st.selectbox(
        "Case",
        titles,
        format_func=titles.__getitem__,
        key=key,
        help=f"A case from another page is in the first lesson too, if it has at most {MOST_GENES} genes.",
        on_change=lambda: state.use_case(state.sample_case(st.session_state[key])),
    )
    return case, name or None


def _lesson_picker(sample: str) -> tuple[str, ...]:
    """The samples of the lesson that this sample belongs to. Choosing the other lesson changes the case."""
    lesson = "Landscape" if sample in LANDSCAPES else "Gene by gene"
    key = f"learn-lesson-{sample}"
    st.session_state[key] = lesson
    st.segmented_control(
        "Lesson",
        LESSONS,
        required=True,
        key=key,
        width="stretch",
        on_change=lambda: state.use_case(state.sample_case(LESSONS[st.session_state[key]][0])),
    )
    return LESSONS[lesson]


@lru_cache(maxsize=8)
def _small(case: Case) -> bool:
    try:
        check_feasible(case)
    except NoPlanError:
        return False
    return len(genes_of(case).names) <= MOST_GENES


def _for_lessons(algorithm: Algorithm) -> Algorithm:
    """The algorithm with the defaults of the `BALANCE` preset, and no more members than a table can show."""
    parameters = algorithm.with_defaults(**BALANCE.values[algorithm.id]).parameters
    limited = (replace(item, high=MOST_MEMBERS) if item.name in SIZES else item for item in parameters)
    return replace(algorithm, parameters=tuple(limited))


def _settings(case: Case, algorithm: str, preset: Preset) -> tuple[Algorithm, Mapping[str, float]]:
    chosen = case.spec.algorithm(algorithm if algorithm in preset.values else next(iter(preset.values)))
    return chosen, {**{item.name: item.default for item in chosen.parameters}, **preset.values[chosen.id]}


def _heading(case: Case, algorithm: Algorithm, active: Preset | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        st.markdown(f"### {algorithm.title}, step by step", width="content")
        st.space("stretch")
        for preset in PRESETS:
            kind: Literal["primary", "secondary"] = "primary" if preset is active else "secondary"
            st.button(preset.title, help=preset.claim, type=kind, on_click=_apply, args=(case, algorithm.id, preset))


def _apply(case: Case, algorithm: str, preset: Preset) -> None:
    chosen, values = _settings(case, algorithm, preset)
    remembered()[controls.algorithm_key(case)] = chosen.id
    remembered().update({controls.parameter_key(case, chosen, name): value for name, value in values.items()})
    remembered()[steps.VIEW] = "course"


@lru_cache(maxsize=16)
def _replay(case: Case, algorithm: str, seed: int, values: tuple[tuple[str, float], ...]) -> Replay:
    return record(case, algorithm, seed, EVALUATIONS, dict(values))


@lru_cache(maxsize=64)
def _preset_run(case: Case, algorithm: str, seed: int, title: str) -> Progress:
    chosen, values = _settings(case, algorithm, next(preset for preset in PRESETS if preset.title == title))
    *_, last = run(case, chosen, seed=seed, evaluations=EVALUATIONS, **values)  # type: ignore[arg-type]
    return last
