"""The address bar holds what a page shows, so that a link opens the same.

The script calls `read_address`. A page then takes the link's values from `take_link`, and gives its own to
`write_address`. The address can name a case in the list, but never a file.
"""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from workbench.core.errors import InputError, suggest
from workbench.ui.app import state
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.tabs import is_history_navigation, keep
from workbench.ui.app.widgets import forget, remembered
from workbench.ui.live.controls import Control, opening_sample

NOT_HELD = "The link names a case that was uploaded in another browser, or was deleted. Upload it on the Data page."


class Link:
    """The values of a link, which a page takes up by their names. A wrong one is reported and left out."""

    def __init__(self, texts: Mapping[str, list[str]]) -> None:
        self.texts = texts  # a name may stand several times
        self._known = ["case"]

    def values(self, name: str, check: Callable[[str], Any]) -> list[Any]:
        self._known.append(name)
        try:
            return list(map(check, self.texts.get(name, ())))
        except InputError as error:
            _report(str(error))
            return []

    def set(self, controls: Mapping[str, Control]) -> None:
        """Give each control, by its widget's key, the link's value or else its default."""
        forget(*controls)
        for key, control in controls.items():
            if values := self.values(control.name, control.check):
                remembered()[key] = values[-1]

    def report_the_rest(self) -> None:
        for name in (name for name in self.texts if name not in self._known):
            _report(f"There is no control '{name}'. {suggest(name, self._known[1:])}")


def read_address(page: str) -> None:
    """Take up the address when a tab opens, on a link to another page, and on Back and Forward.

    At other times the address may lag behind the sliders, as when one is moved twice in quick succession. So it is
    not read again on a reload. The link's case becomes that of every page, unless it is a lesson's.
    """
    link = _shown()
    opening = st.session_state.get("opened") != page and st.session_state.get("address") != link
    st.session_state["opened"] = page
    keep("address", link)
    if not (link and (opening or is_history_navigation())):
        return
    case, known = link.get("case", [""])[-1], state.case_titles()
    if case and case not in known:
        if case.startswith(state.OWN):
            st.toast(NOT_HELD, icon=":material/link_off:", duration="long")
            return
        _report(f"There is no sample '{case}'. {suggest(case, known)}")
        case = ""
    if page != "learn" and (case or not page):
        state.use_case_id(case or opening_sample())
    st.session_state["link"] = page, {**link, "case": [case]}


def linked_case() -> str:
    """The id of the case in a link that has not been followed yet. Otherwise it is empty."""
    return _waiting().get("case", [""])[-1]


def take_link() -> Link | None:
    """The link that has just arrived, if one has."""
    texts = _waiting()
    st.session_state.pop("link", None)
    return Link(texts) if texts else None


def moved(controls: Mapping[str, Control]) -> dict[str, Any]:
    """For the address: by name, the values of those controls that are not at their defaults."""
    values = {key: remembered().get(key, control.default) for key, control in controls.items()}
    return {control.name: values[key] for key, control in controls.items() if values[key] != control.default}


def write_address(values: Mapping[str, object]) -> None:
    """A value is a text, a number or a list of these. None and an empty list are left out."""
    lists = {name: value if isinstance(value, list) else [value] for name, value in values.items() if value is not None}
    link = {name: list(map(_text, items)) for name, items in lists.items() if items}
    if _shown() != link:
        st.query_params.from_dict(link)
        keep("address", link)


def _text(value: object) -> str:
    return value if isinstance(value, str) else str(value).removesuffix(".0")


def _waiting() -> dict[str, list[str]]:
    page, link = st.session_state.get("link", (None, {}))
    return link if page == st.session_state.get("opened") else {}


def _shown() -> dict[str, list[str]]:
    return {name: st.query_params.get_all(name) for name in st.query_params}


def _report(mistake: str) -> None:
    st.toast(markdown_safe(f"Part of the link was left out. {mistake}"), icon=":material/link_off:", duration="long")
