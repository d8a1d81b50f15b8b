"""The address bar holds what a page shows, so that a link opens the same.

The script calls `read_address`. A page then takes the link's values with `follow_link`, and gives its own to
`write_address`. The address can name a case in the list, but never a file.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

import streamlit as st

from workbench.core.errors import InputError, suggest
from workbench.ui.app import state
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.widgets import forget, remembered
from workbench.ui.app.tabs import is_history_navigation, keep
from workbench.ui.live.controls import Control, opening_sample

Link = Mapping[str, list[str]]  # a name may stand several times

NOT_HELD = "The link names a case that was uploaded in another browser, or was deleted. Upload it on the Data page."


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
        _report([f"There is no sample '{case}'. {suggest(case, known)}"])
        case = ""
    if page != "learn" and (case or not page):
        state.use_case_id(case or opening_sample())
    st.session_state["link"] = page, {**link, "case": [case]}


def linked_case() -> str:
    """The id of the case in a link that has not been followed yet. Otherwise it is empty."""
    return _waiting().get("case", [""])[-1]


def follow_link(apply: Callable[[Link], Iterable[str]]) -> None:
    """Give a link that has just arrived to `apply`, without its case. That yields the link's mistakes."""
    if link := _waiting():
        _report(list(apply({name: texts for name, texts in link.items() if name != "case"})))
    st.session_state.pop("link", None)


def set_from_link(controls: Mapping[str, Control], link: Link) -> Iterator[str]:
    """Give each control, by its widget's key, the link's value or else its default. Yields the mistakes."""
    forget(*controls)
    for key, control in controls.items():
        try:
            if control.name in link:
                remembered()[key] = control.check(link[control.name][-1])
        except InputError as error:
            yield str(error)


def write_address(values: Mapping[str, object]) -> None:
    """A value is a text, a number or a list of these. None and an empty list are left out."""
    lists = {name: value if isinstance(value, list) else [value] for name, value in values.items() if value is not None}
    link = {name: list(map(_text, items)) for name, items in lists.items() if items}
    if _shown() != link:
        st.query_params.from_dict(link)
        keep("address", link)


def _text(value: object) -> str:
    return value if isinstance(value, str) else str(value).removesuffix(".0")


def _waiting() -> Link:
    page, link = st.session_state.get("link", (None, {}))
    return link if page == st.session_state.get("opened") else {}


def _shown() -> dict[str, list[str]]:
    return {name: st.query_params.get_all(name) for name in st.query_params}


def _report(mistakes: list[str]) -> None:
    for mistake in mistakes:
        message = markdown_safe(f"Part of the link was left out. {mistake}")
        st.toast(message, icon=":material/link_off:", duration="long")
