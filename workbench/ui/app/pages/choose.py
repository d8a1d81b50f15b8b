"""The page that picks a model by the user's question and their data."""

from collections.abc import Collection
from typing import Literal

import streamlit as st

from workbench.core.case import Model
from workbench.models import MODELS, get_model
from workbench.studies.planning.question import count_setting
from workbench.studies.words import joined
from workbench.ui.app.pages import page
from workbench.ui.app.widgets import radio, remembered, switch


def render() -> None:
    st.header("Choose a model", anchor=False)
    models = sorted(map(get_model, MODELS), key=lambda model: len(model.guide.needs))
    left, right = st.columns([3, 2], gap="large")
    with left:
        st.subheader("What do you want to know?", anchor=False)
        questions = {model.id: model.guide.question for model in models}
        asked = get_model(radio("Your question", questions, "choose-question", label_visibility="collapsed"))
    with right, st.container(gap="xsmall"):
        st.subheader("What data do you have?", anchor=False)
        st.caption("Besides your customers, where they are, and their demand.")
        have = [need for need in kinds_of_data() if switch(need.capitalize(), f"choose-{need}", "")]
    model = fitting_model(asked, have)
    with st.container(border=True, key="chosen"):
        st.subheader(f"Use {model.title}", anchor=False)
        st.markdown(model.summary)
        _ways_on(model, "primary")
    if model is not asked:
        with st.container(border=True, key="wanted"):
            st.markdown(f"**{asked.title}** answers your question, but also needs {joined(missing(asked, have))}.")
            _ways_on(asked, "secondary")


def _ways_on(model: Model, kind: Literal["primary", "secondary"]) -> None:
    with st.container(horizontal=True):
        ways = {"Try it on a case": "plan" if count_setting(model) else "solve", "Bring your data": "data"}
        for title, name in ways.items():
            if st.button(title, key=f"choose-{model.id}-{name}", type="secondary" if name == "data" else kind):
                remembered()["model"] = model.id
                st.switch_page(page(name))


def kinds_of_data() -> list[str]:
    """What any model needs beyond customers and their demand."""
    return list(dict.fromkeys(need for name in MODELS for need in get_model(name).guide.needs))


def missing(model: Model, have: Collection[str]) -> list[str]:
    return [need for need in model.guide.needs if need not in have]


def fitting_model(asked: Model, have: Collection[str]) -> Model:
    """The model that answers the question if the data allow it. Otherwise, the nearest one that they do allow."""
    if not missing(asked, have):
        return asked
    possible = [model for model in map(get_model, MODELS) if not missing(model, have)]
    return max(possible, key=lambda model: (len({*model.guide.needs} & {*asked.guide.needs}), -len(model.guide.needs)))
