"""The Roadmap page: which sites to open in which year, as demand grows."""

import streamlit as st

from workbench.studies.arguments import check_network
from workbench.studies.scenarios.costing import check_designs
from workbench.studies.scenarios.roadmap import GROWTH, YEARS, Roadmap, roadmap
from workbench.ui.app import state
from workbench.ui.app.pages.studies.inputs import heading, number_box
from workbench.ui.app.pages.studies.running import run_page
from workbench.ui.app.pages.studies.what_if import base_case

ABOUT = "The cheapest way through the years from today's sites, with the costs of opening and closing them."


def render() -> None:
    case = state.case_picker()
    heading("Roadmap", ABOUT)
    check_network(case)
    check_designs(case)
    case = base_case(case, Roadmap.kind)
    left, right, _ = st.columns([1, 1, 2])
    with left:
        about = "The case's own demand is that of year 1."
        percent = 100.0 * GROWTH.default, 100.0 * GROWTH.low, 100.0 * GROWTH.high
        growth = number_box("Growth a year (%)", "roadmap-growth", *percent, about)
    with right:
        years = number_box("Years", "roadmap-years", YEARS.default, 1, YEARS.high, YEARS.help)
    run_page(Roadmap.kind, lambda setup, _: roadmap.design(setup, case, growth / 100, years), 0, "default")
