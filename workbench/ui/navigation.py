"""The app's pages. Each is a module of `views` with a `render()`, imported when it is first opened."""

from importlib import import_module
from importlib.util import find_spec
from typing import NamedTuple

import streamlit as st


class View(NamedTuple):
    title: str
    icon: str
    help: str


VIEWS = {
    "solve": View("Solve", "play_circle", "Watch an algorithm solve a case, and see what each slider does."),
    "compare": View("Compare", "leaderboard", "Run several algorithms over many seeds, and test the differences."),
    "taguchi": View("Taguchi", "grid_on", "Tune parameters with an orthogonal array."),
    "rsm": View("Response surface", "landscape", "Tune parameters by fitting a response surface."),
    "sweep": View("Sweep", "tune", "Try a range of values of a parameter."),
    "what_if": View("What if", "alt_route", "See how the plan changes with demand, costs or settings."),
    "data": View("Data", "table", "Bring your own case, check it and edit it."),
    "history": View("History", "history", "Reopen, compare and delete stored runs and studies."),
    "learn": View("Learn", "school", "Step through harmony search and the genetic algorithm."),
}


def page(name: str) -> st.Page:
    """For `st.switch_page` and `st.page_link`."""
    view = VIEWS[name]

    def render() -> None:
        import_module(f"workbench.ui.views.{name}").render()

    shown = {"title": view.title, "icon": f":material/{view.icon}:", "help": view.help}
    return st.Page(render, url_path=name.replace("_", "-"), default=name == "solve", **shown)


def pages() -> list[st.Page]:
    return [page(name) for name in VIEWS if find_spec(f"workbench.ui.views.{name}")]
