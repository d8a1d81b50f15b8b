"""The boxes in which a study is designed. Each keeps its value from page to page, and a preset can fill it."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.plots import style
from workbench.reading.samples import samples
from workbench.studies.presets import PRESETS, Preset
from workbench.studies.scenarios.edits import value_text
from workbench.studies.tuning.factors import usual_parameters
from workbench.ui.app import navigation, state
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.widgets import choice, remembered
from workbench.ui.app.navigation import TUNERS
from workbench.ui.app.tabs import kept

PER_ROW = 4


def number_box(label: str, key: str, default: float | None, low: float, high: float, help: str) -> Any:
    """With no default, it may be left blank."""
    blank: dict[str, Any] = {"value": None, "placeholder": "automatic"} if default is None else {}
    shown = "%g" if isinstance(low, float) else "%d"
    return st.number_input(label, low, high, help=help, format=shown, **blank, **_kept(key, default))


def text_box(label: str, key: str, default: str, help: str, lines: bool = False) -> str:
    return (st.text_area if lines else st.text_input)(label, help=help, **_kept(key, default)) or ""


def several(label: str, options: Sequence[str], key: str, default: Sequence[str], **more: Any) -> list[str]:
    bound = _kept(key, list(default))
    if any(name not in options for name in st.session_state[key]):
        st.session_state[key] = [name for name in st.session_state[key] if name in options]
    return st.multiselect(label, options, wrap=True, **more, **bound)


def value_boxes(key: str, boxes: Mapping[str, tuple[Sequence[Any], str]]) -> dict[str, list[str]]:
    """A box of values for each name, given its usual values and its help."""
    values = {}
    for position, (name, (usual, help)) in enumerate(boxes.items()):
        if position % PER_ROW == 0:
            columns = st.columns(PER_ROW if len(boxes) > 2 else 2)
        with columns[position % PER_ROW]:
            text = text_box(markdown_safe(style.label(name)), f"{key}-{name}", values_text(usual), help)
        values[name] = [part for part in re.split(r"[,;:\s]+", text) if part]
    return values


def values_text(values: Sequence[Any]) -> str:
    return ", ".join(map(value_text, values))


def factor_boxes(
    page: str,
    case: Case,
    chosen: int,
    usual: Callable[[Parameter], Sequence[float]],
    what: str,
    most: int | None = None,
) -> tuple[Algorithm, dict[str, list[str]]]:
    """An algorithm, and the values of each of its factors. The first `chosen` parameters are factors at first."""
    offered = {algorithm.id: algorithm for algorithm in case.spec.algorithms if algorithm.parameters}
    left, right = st.columns([1, 3])
    with left:
        titles = {name: algorithm.title for name, algorithm in offered.items()}
        algorithm = offered[choice("Algorithm", titles, f"{page}-{case.model}-algorithm", "hs")]
    key, declared = f"{page}-{case.model}-{algorithm.id}", {item.name: item for item in algorithm.parameters}
    with right:
        about = "The parameters to study. The others keep their defaults."
        more = {"help": about, "max_selections": most, "format_func": style.label}
        names = several(
            "Factors", list(declared), key, [item.name for item in usual_parameters(algorithm)][:chosen], **more
        )
    helps = {
        name: f"{what} {item.help} It is {item.rule}; the default is {value_text(item.default)}."
        for name, item in declared.items()
    }
    return algorithm, value_boxes(key, {name: (usual(declared[name]), helps[name]) for name in names})


def other_cases(label: str, case: Case, key: str, help: str | None = None) -> list[Case]:
    """A choice among the other samples of the case's model, and the user's own cases of it."""
    own = {f"{other.name} (yours)": other for other in state.own_cases().values() if other.model == case.model}
    names = [sample.name for sample in samples() if sample.model == case.model and sample != state.current_sample()]
    names += [name for name, other in own.items() if other is not case]
    chosen = several(label, names, f"{key}-{case.model}-cases", [], placeholder="None", help=help)
    return [own.get(name) or state.sample_case(name) for name in chosen]


def tuning_heading(study: str, about: str) -> None:
    """The four ways to tune share an entry of the menu, and each has its own address."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("Tune", anchor=False, width="content")
        chosen = st.segmented_control(
            "Method", TUNERS, default=study, required=True, format_func=TUNERS.__getitem__, label_visibility="collapsed"
        )
        st.space("stretch")
        _preset_buttons(study, fill_factors)
    st.caption(about)
    if chosen != study:
        st.switch_page(navigation.page(chosen))


def heading(title: str, about: str, study: str = "", fill: Callable[[Preset], None] | None = None) -> None:
    """The page's title, and a button for each paper's study of this kind."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header(title, anchor=False, width="stretch")
        _preset_buttons(study, fill)
    st.caption(about)


def _preset_buttons(study: str, fill: Callable[[Preset], None] | None) -> None:
    for preset in (preset for preset in PRESETS if preset.study == study):
        help = f"Fill in this paper's design, on a {preset.model} case."
        st.button(preset.title, icon=":material/menu_book:", help=help, on_click=_use, args=(preset, fill))


def fill_factors(preset: Preset) -> None:
    page, algorithm = preset.study, preset.algorithms[0]
    remembered()[f"{page}-{preset.model}-algorithm"] = algorithm
    fill_values(f"{page}-{preset.model}-{algorithm}", preset.values)


def fill_values(key: str, values: Mapping[str, Sequence[Any]]) -> None:
    st.session_state[key] = list(values)
    st.session_state.update({f"{key}-{name}": values_text(levels) for name, levels in values.items()})


def _use(preset: Preset, fill: Callable[[Preset], None]) -> None:
    remembered()["model"] = preset.model
    st.session_state[f"{preset.study}-replicates"] = preset.replicates
    fill(preset)


def _kept(key: str, default: object) -> dict[str, Any]:
    kept(key, default)
    return {"key": key, "persist_state": "session"}
