"""The heading and the boxes of a page that designs a study. The key of each box starts with the study's kind."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from workbench.core.errors import InputError
from workbench.plots.style import label
from workbench.studies.arguments import PRESETS, Preset
from workbench.studies.scenarios.edits import value_text
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.widgets import choices, number, remembered, text

PER_ROW = 4


def heading(title: str, about: str, study: str = "", fill: Callable[[Preset], None] | None = None) -> DeltaGenerator:
    """The page's title, and a button for each paper's study of this kind. Return the place between them."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header(title, anchor=False, width="content")
        beside = st.container(width="content")
        st.space("stretch")
        for preset in (preset for preset in PRESETS if preset.study == study):
            help = f"Fill in this paper's design, on a {preset.model} case."
            st.button(preset.title, icon=":material/menu_book:", help=help, on_click=_use, args=(preset, fill))
    st.caption(about)
    return beside


def number_box(title: str, key: str, default: float | None, low: float, high: float, help: str) -> Any:
    """With no default, it may be left blank. With an int for `low`, it gives an int."""
    blank, whole = "automatic" * (default is None), isinstance(low, int)
    return number(title, key, default, blank, min_value=low, max_value=high, whole=whole, help=help)


def several(
    title: str,
    ids: Sequence[str],
    key: str,
    default: Sequence[str],
    format_func: Callable[[str], str] = str,
    **more: Any,
) -> list[str]:
    return choices(title, {id: format_func(id) for id in ids}, key, default, **more)


def value_boxes(key: str, boxes: Mapping[str, tuple[Sequence[Any], str]]) -> dict[str, list[str]]:
    """A box of values for each name, given its usual values and its help."""
    values = {}
    for position, (name, (usual, help)) in enumerate(boxes.items()):
        if position % PER_ROW == 0:
            columns = st.columns(PER_ROW if len(boxes) > 2 else 2)
        with columns[position % PER_ROW]:
            typed = text(markdown_safe(label(name)), f"{key}-{name}", _listed(usual), help=help).strip()
        if re.search(r"\d,\d", typed) and (typed.count(",") == 1 or re.search(r"[;:\s]", typed)):
            remedy = "Write decimals with a point, and put a space after each comma: 0.8, 0.9"
            raise InputError(f"In {label(name)}, a comma of '{typed}' may be in a number or between two. {remedy}")
        values[name] = [part for part in re.split(r"[,;:\s]+", typed) if part]
    return values


def fill_values(key: str, values: Mapping[str, Sequence[Any]]) -> None:
    """Choose these names in the box `key`, and put their values in the boxes of `value_boxes`."""
    remembered().update({key: list(values), **{f"{key}-{name}": _listed(levels) for name, levels in values.items()}})


def _listed(values: Sequence[Any]) -> str:
    return ", ".join(map(value_text, values))


def _use(preset: Preset, fill: Callable[[Preset], None]) -> None:
    remembered().update({"model": preset.model, f"{preset.study}-replicates": preset.replicates})
    fill(preset)
