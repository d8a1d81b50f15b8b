"""The app's pages. Each is a module in `pages` with a `render()`, and is imported when it is first opened."""

from importlib import import_module
from typing import NamedTuple

import streamlit as st


class View(NamedTuple):
    module: str
    title: str
    help: str


VIEWS = {
    "solve": View("solve.page", "Solve", "Watch an algorithm solve a case, and see what each slider does."),
    "compare": View("studies.compare", "Compare", "Run several algorithms over many seeds, and test the differences."),
    "tune": View("studies.tune", "Tune", "Find an algorithm's best parameters, by any of four methods."),
    "taguchi": View("studies.taguchi", "Taguchi", "Tune parameters with an orthogonal array."),
    "rsm": View("studies.rsm", "Response surface", "Tune parameters by fitting a response surface."),
    "sweep": View("studies.sweep", "Sweep", "Try a range of values of a parameter."),
    "what_if": View("studies.what_if", "What if", "See how the plan changes with demand, costs or settings."),
    "choose": View("plan.choose", "Choose a model", "Find the model that fits your question and your data."),
    "plan": View("plan.page", "Plan", "Which sites to open, what that costs, and what it saves."),
    "data": View("data.page", "Data", "Bring your own case, check it and edit it."),
    "history": View("history.page", "History", "Reopen, compare and delete stored runs and studies."),
    "learn": View("learn.page", "Learn", "Step through an algorithm, gene by gene or over a landscape."),
}
MENU = {  # a page that is not here still has its address
    "": ("solve",),
    "Plan a network": ("choose", "data", "plan", "what_if"),
    "Tune an algorithm": ("compare", "tune"),
    "Learn": ("learn",),
    "Saved work": ("history",),
}
LISTED = {name for names in MENU.values() for name in names}
PURPOSE = "Find where a supply chain's sites should be, and see how the search works."
WAYS_IN = {"plan": "Plan a network", "choose": "Which model?", "tune": "Tune an algorithm", "learn": "Learn"}


def page(name: str) -> st.Page:
    """For `st.switch_page` and `st.page_link`."""
    view = VIEWS[name]

    def render() -> None:
        import_module(f"workbench.ui.app.pages.{view.module}").render()

    # No icon: Streamlit would fetch it from Google for the browser's tab.
    return st.Page(
        render,
        title=view.title,
        url_path=name.replace("_", "-"),
        default=name == "solve",
        help=view.help,
        visibility="visible" if name in LISTED else "hidden",
    )


def pages() -> dict[str, list[st.Page]]:
    menu = {**MENU, "": (*MENU[""], *(name for name in VIEWS if name not in LISTED))}
    return {purpose: [page(name) for name in names] for purpose, names in menu.items()}


def welcome() -> None:
    """The first screen's line: what the tool does, and a way to each of its uses."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="welcome"):
        st.caption(PURPOSE, width="content")
        for name, words in WAYS_IN.items():
            st.page_link(page(name), label=words)
