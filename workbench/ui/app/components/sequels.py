"""From a plan to the case that it leads to."""

import streamlit as st

from workbench.core.errors import CaseError, InputError
from workbench.core.protocols import Sequel, sequels
from workbench.core.result import Result
from workbench.models import next_case
from workbench.plots.style import label
from workbench.ui.app import state
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.widgets import text, typed_value


def sequel_buttons(result: Result, disabled: bool = False) -> bool:
    """A button for each case, with boxes for what it needs. Returns whether one was made, and is the current case."""
    for sequel in sequels(result.case):
        about = f"Make a case of {sequel.model} from this plan."
        if not sequel.needs:
            if st.button(sequel.title, help=about, disabled=disabled) and _made(result, sequel):
                return True
            continue
        with st.popover(sequel.title, disabled=disabled):
            for need in sequel.needs:
                usual = "" if need.default is None else f"{need.default:g}"
                text(need.label, f"next-{need.name}", usual, placeholder=need.blank, help=need.help)
            if st.button("Make the case", f"next-{sequel.model}", type="primary") and _made(result, sequel):
                return True
    return False


def _made(result: Result, sequel: Sequel) -> bool:
    try:
        needs = {need.name: typed_value(need, f"next-{need.name}") for need in sequel.needs}
        state.use_case(next_case(result, sequel.model, **needs))
    except InputError as error:
        asked = (
            [f"{label(str(item.column))}: {item.remedy}" for item in error.findings if item.choices]
            if isinstance(error, CaseError)
            else []
        )
        st.error(markdown_safe("\n".join(["Fill in these too.", *asked]) if asked else error))
        return False
    return True
