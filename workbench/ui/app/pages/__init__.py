"""The menu of pages. Each is the `render()` or `render_NAME()` of a module here, imported on first use."""

from importlib import import_module
from typing import NamedTuple

import streamlit as st


class View(NamedTuple):
    module: str
    title: str
    help: str


VIEWS = {
    "solve": View("solve", "Solve", "Watch an algorithm solve a case, and see what each slider does."),
    "compare": View("designs", "Compare", "Run several algorithms over many seeds, and test the differences."),
    "tune": View("designs", "Tune", "Find an algorithm's best parameters, by any of four methods."),
    "taguchi": View("designs", "Taguchi", "Tune parameters with an orthogonal array."),
    "rsm": View("designs", "Response surface", "Tune parameters by fitting a response surface."),
    "sweep": View("designs", "Sweep", "Try a range of values of a parameter."),
    "what_if": View("what_if", "What if", "See how the plan changes with demand, costs or settings."),
    "roadmap": View("what_if", "Roadmap", "See which sites to open in which year, as demand grows."),
    "choose": View("choose", "Choose a model", "Find the model that fits your question and your data."),
    "plan": View("plan", "Plan", "Which sites to open, what that costs, and what it saves."),
    "data": View("data", "Data", "Bring your own case, check it and edit it."),
    "history": View("history", "History", "Reopen, compare and delete stored runs and studies."),
    "learn": View("learn", "Learn", "Step through an algorithm, gene by gene or over a landscape."),
}
MENU = {  # a page that is not here still has its address
    "": ("solve",),
    "Plan a network": ("choose", "data", "plan", "what_if", "roadmap"),
    "Tune an algorithm": ("compare", "tune"),
    "Learn": ("learn",),
    "Saved work": ("history",),
}
TUNERS = {"tune": "Over several cases", "taguchi": "Taguchi", "rsm": "Response surface", "sweep": "Sweep"}
FIRST_PLAN = "poland-network"  # it has today's sites and units, and so a saving to show
HIGHLIGHT = """<style>.rc-overflow-item:nth-child({}) [data-testid="stTopNavSection"]
{{ background: rgba(151, 166, 195, 0.25); font-weight: 600; }}</style>"""
PURPOSE = "Find where a supply chain's sites should be, and see how the search works."
WAYS_IN = {"plan": "Plan a network", "choose": "Which model?", "tune": "Tune an algorithm", "learn": "Learn"}


def page(name: str) -> st.Page:
    """For `st.switch_page` and `st.page_link`."""
    view, listed = VIEWS[name], any(name in names for names in _menu().values())
    # No icon: Streamlit would fetch it from Google for the browser's tab.
    return st.Page(
        lambda: draw(name),
        title=VIEWS["tune"].title if listed and name in TUNERS else view.title,
        url_path=name.replace("_", "-"),
        default=name == "solve",
        help=view.help,
        visibility="visible" if listed else "hidden",
    )


def draw(name: str) -> None:
    module = import_module(f"{__name__}.{VIEWS[name].module}")
    (getattr(module, f"render_{name}", None) or module.render)()


def navigate() -> st.Page:
    """Draw the menu, and return the page that the address asks for. Streamlit marks that page, but not its group."""
    menu = _menu()
    listed = {name for names in menu.values() for name in names}
    menu[""] += tuple(name for name in VIEWS if name not in listed)
    current = st.navigation({purpose: list(map(page, names)) for purpose, names in menu.items()}, position="top")
    name = current.url_path.replace("-", "_")
    if name in TUNERS and name not in listed:
        st.session_state["tuner"] = name
        st.rerun()
    st.html(HIGHLIGHT.format(next((at for at, names in enumerate(menu.values(), 1) if name in names), 1)))
    return current


def _menu() -> dict[str, tuple[str, ...]]:
    """The ways to tune share an entry, which leads to the one that was last open."""
    tuner = st.session_state.get("tuner", "tune")
    return {purpose: tuple(tuner if name == "tune" else name for name in names) for purpose, names in MENU.items()}


def welcome(newcomer: bool) -> None:
    """The first screen's line: what the tool does, and a way to each of its uses. A `newcomer` has chosen no case."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="welcome"):
        st.caption(PURPOSE, width="content")
        for name, words in WAYS_IN.items():
            link = {"case": FIRST_PLAN} if newcomer and name == "plan" else None
            st.page_link(page(name), label=words, query_params=link)
