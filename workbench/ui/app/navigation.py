"""The app's pages. Each is a module in `pages` with a `render()`, and is imported when it is first opened."""

from importlib import import_module
from typing import NamedTuple

import streamlit as st


class View(NamedTuple):
    module: str
    title: str
    help: str
    listed: bool = True  # whether it is in the menu


VIEWS = {
    "solve": View("solve.page", "Solve", "Watch an algorithm solve a case, and see what each slider does."),
    "compare": View("studies.compare", "Compare", "Run several algorithms over many seeds, and test the differences."),
    "tune": View("studies.tune", "Tune", "Find an algorithm's best parameters, by any of four methods."),
    "taguchi": View("studies.taguchi", "Taguchi", "Tune parameters with an orthogonal array.", listed=False),
    "rsm": View("studies.rsm", "Response surface", "Tune parameters by fitting a response surface.", listed=False),
    "sweep": View("studies.sweep", "Sweep", "Try a range of values of a parameter.", listed=False),
    "what_if": View("studies.what_if", "What if", "See how the plan changes with demand, costs or settings."),
    "data": View("data.page", "Data", "Bring your own case, check it and edit it."),
    "history": View("history.page", "History", "Reopen, compare and delete stored runs and studies."),
    "learn": View("learn.page", "Learn", "Step through an algorithm, gene by gene or over a landscape."),
}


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
        visibility="visible" if view.listed else "hidden",
    )


def pages() -> list[st.Page]:
    return [page(name) for name in VIEWS]
