"""The app's pages. Each is a module of `views` with a `render()`, imported when it is first opened."""

from importlib import import_module
from typing import NamedTuple

import streamlit as st


class View(NamedTuple):
    title: str
    help: str


VIEWS = {
    "solve": View("Solve", "Watch an algorithm solve a case, and see what each slider does."),
    "compare": View("Compare", "Run several algorithms over many seeds, and test the differences."),
    "taguchi": View("Taguchi", "Tune parameters with an orthogonal array."),
    "rsm": View("Response surface", "Tune parameters by fitting a response surface."),
    "sweep": View("Sweep", "Try a range of values of a parameter."),
    "what_if": View("What if", "See how the plan changes with demand, costs or settings."),
    "data": View("Data", "Bring your own case, check it and edit it."),
    "history": View("History", "Reopen, compare and delete stored runs and studies."),
    "learn": View("Learn", "Step through harmony search and the genetic algorithm."),
}


def page(name: str) -> st.Page:
    """For `st.switch_page` and `st.page_link`."""
    view = VIEWS[name]

    def render() -> None:
        import_module(f"workbench.ui.views.{name}").render()

    # No icon: Streamlit would fetch it from Google for the browser's tab.
    return st.Page(render, title=view.title, url_path=name.replace("_", "-"), default=name == "solve", help=view.help)


def pages() -> list[st.Page]:
    return [page(name) for name in VIEWS]
