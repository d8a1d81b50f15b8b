"""Widgets whose values outlive a change of page and a reload, and can be set from anywhere."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from workbench.core.errors import InputError, amount
from workbench.core.parameter import Parameter
from workbench.core.tables import Column
from workbench.plots.style import label
from workbench.reading.numerals import parse_number
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.tabs import kept
from workbench.ui.live.controls import is_ladder, ladder, lowest, step


def remembered() -> dict[str, Any]:
    """This tab's values by widget key. Write here to set a widget, whether or not it is on screen."""
    return kept("remembered", {})


def catch_up() -> None:
    """Remember what the user has moved. Each run starts with this, as one that is cut short drops its callbacks."""
    values, drawn = remembered(), _drawn()
    for key, (widget, known) in list(drawn.items()):
        if widget not in st.session_state:
            drawn.pop(key, None)
        elif (value := st.session_state[widget]) != known:
            values[key], drawn[key] = value, (widget, value)


def forget(*keys: str) -> None:
    """Put widgets back to their defaults. Each is replaced: on a live page, it would send its old value back."""
    for key in keys:
        remembered().pop(key, None)
        if _drawn().pop(key, None):
            st.session_state.setdefault("renewals", Counter())[key] += 1


def parameter_slider(parameter: Parameter, key: str) -> Any:
    """A parameter that takes names gets a select box."""
    value = remembered().get(key, parameter.default)
    if parameter.choices:
        return choice(parameter.label, {name: name for name in parameter.choices}, key, value, help=parameter.help)
    if is_ladder(parameter):
        return ladder_slider(parameter.label, ladder(parameter, value), key, value, parameter.help)
    kind = int if parameter.integer else float
    low, high = kind(min(lowest(parameter), value)), kind(parameter.high)
    size, shown = step(parameter), "%d" if parameter.integer else "%.6g"
    bound = _bound(key, kind(value))
    return st.slider(parameter.label, low, high, kind(value), size, shown, help=parameter.help, **bound)


def ladder_slider(title: str, values: list[Any], key: str, default: float, help: str) -> Any:
    value = remembered().get(key, default)
    options = sorted({*values, value})
    return st.select_slider(title, options, value, format_func=amount, help=help, **_bound(key, value))


def range_slider(title: str, key: str, default: tuple[int, int], low: int, high: int) -> tuple[int, int]:
    """Two changes in percent."""
    first, last = remembered().get(key, default)
    return st.slider(title, low, high, (first, last), format="%+d%%", **_bound(key, (first, last)))


def choice(title: str, options: Mapping[str, str], key: str, default: str | None = None, **more: Any) -> str:
    """A select box of ids, shown by their titles."""
    value = _chosen(options, key, default)
    return st.selectbox(title, options, list(options).index(value), options.__getitem__, **more, **_bound(key, value))


def radio(title: str, options: Mapping[str, str], key: str, **more: Any) -> str:
    value = _chosen(options, key, None)
    return st.radio(title, options, list(options).index(value), options.__getitem__, **more, **_bound(key, value))


def segments(title: str, options: Mapping[str, str], key: str, default: str | None = None, **more: Any) -> str:
    """A row of buttons, of which one is always on."""
    value = _chosen(options, key, default)
    shown: dict[str, Any] = {"default": value, "required": True, "format_func": options.__getitem__}
    return st.segmented_control(title, options, **shown, **more, **_bound(key, value)) or value


def switch(title: str, key: str, help: str, default: bool = False) -> bool:
    value = remembered().get(key, default)
    return st.toggle(title, value, help=help or None, **_bound(key, value))


def choices(title: str, options: Mapping[str, str], key: str, default: Sequence[str] = (), **more: Any) -> list[str]:
    """Any number of ids, shown by their titles."""
    value = [item for item in remembered().get(key, default) if item in options]
    return st.multiselect(title, options, value, options.__getitem__, wrap=True, **more, **_bound(key, value))


def several(title: str, names: Iterable[str], key: str, default: Sequence[str], **more: Any) -> list[str]:
    """Any number of identifiers, shown in words."""
    return choices(title, {name: label(name) for name in names}, key, default, **more)


def text(title: str, key: str, default: str = "", lines: bool = False, **more: Any) -> str:
    value = _typed_text(remembered().get(key, default))
    return (st.text_area if lines else st.text_input)(title, value, **more, **_bound(key, value)) or ""


def number_box(title: str, key: str, default: Any, low: float, high: float, help: str = "", **more: Any) -> Any:
    """A `parameter_box` for a number that is declared nowhere else. With no default, it may be left blank."""
    kind = type(low)  # a whole number for `low` asks for whole numbers
    default, blank = (None, "automatic") if default is None else (kind(default), "")
    parameter = Parameter(key, default=default, low=low, high=kind(high), help=help, label=title, blank=blank)
    return parameter_box(parameter, key, **more)


def parameter_box(parameter: Parameter, key: str, **more: Any) -> Any:
    """A box for a typed number. The page ends at a mistake, so that nothing is worked out from another number.

    It is a box for text, as a browser's own box for numbers drops a decimal comma.
    """
    title = markdown_safe(parameter.label)
    text(title, key, _typed_text(parameter.default), placeholder=parameter.blank, help=parameter.help or None, **more)
    try:
        return typed_value(parameter, key)
    except InputError as error:
        st.error(markdown_safe(error), icon=":material/error:")
        st.stop()


def typed_value(parameter: Parameter, key: str) -> Any:
    """The number in a parameter's box, whether or not that is on screen. It is read as a cell of a file would be."""
    value = remembered().get(key, parameter.default)
    if isinstance(value, str) and (value := value.strip()):
        value = _typed_text(parse_number(value, Column(parameter.label, "", low=-math.inf)))
    return replace(parameter, name=parameter.label).check(value)


def _typed_text(value: float | str | None) -> str:
    return value if isinstance(value, str) else "" if value is None else f"{value:.15g}"


def _chosen(options: Mapping[str, str], key: str, default: str | None) -> str:
    return next(value for value in (remembered().get(key, ""), default or "", *options) if value in options)


def _bound(key: str, value: object) -> dict[str, Any]:
    """Tie a widget to its remembered value. It is set only when it differs, as setting it would interrupt a drag."""
    widget = key + "+" * st.session_state.get("renewals", {}).get(key, 0)
    if widget in st.session_state and st.session_state[widget] != value:
        st.session_state[widget] = value
    _drawn()[key] = widget, value
    return {"key": widget, "on_change": catch_up}


def _drawn() -> dict[str, tuple[str, object]]:
    """By key, each widget's name in the session and the value that it was last known to have."""
    return st.session_state.setdefault("drawn", {})
