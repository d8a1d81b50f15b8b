"""The path from an upload to a case, without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

SITES = b"Site,lat,lon,Annual rent (EUR),Capasity\nNorth,53.55,9.99,90000,5000\nSouth,48.78,9.18,80000,5000\n"
CUSTOMERS = b"Customer,lat,lon,Demand,Last year\nKiel,54.32,10.13,900,800\nUlm,48.40,9.99,1200,700\n"


def data_page():
    import streamlit as st

    from workbench.ui.app import state
    from workbench.ui.app.pages.data.page import render

    render()
    st.session_state["current"] = state.current_case()


@pytest.fixture
def app():
    app = AppTest.from_function(data_page, default_timeout=120).run()
    files = [("Warehouses.csv", SITES, "text/csv"), ("Customers.csv", CUSTOMERS, "text/csv")]
    assert not app.file_uploader(key="data-files").set_value(files).run().exception
    return app


def box(app, heading):
    return next(item for item in app.selectbox if f"-{heading}-" in (item.key or ""))


def test_likely_matches_are_chosen_and_warned_of_until_they_are_confirmed(app):
    assert [box(app, name).value for name in ("Annual rent (EUR)", "Capasity")] == ["fixed_cost", "capacity"]
    assert "'Capasity' is taken to be capacity" in " ".join(app.session_state["current"].warnings)
    next(button for button in app.button if "are right" in button.label).click().run()
    case = app.session_state["current"]
    assert case.frames["warehouses"]["capacity"].tolist() == [5000, 5000] and "Capasity" not in " ".join(case.warnings)


def test_a_match_can_be_overruled_and_overruled_again(app):
    for heading, demand in (("Last year", [800, 700]), ("Demand", [900, 1200])):
        box(app, heading).set_value("demand").run()
        assert app.session_state["current"].frames["customers"]["demand"].tolist() == demand
    box(app, "Capasity").set_value("").run()
    assert "capacity" not in app.session_state["current"].frames["warehouses"]


def test_the_transport_rate_is_asked_for(app):
    next(item for item in app.text_input if item.label == "Outbound rate").set_value("0.08").run()
    case = app.session_state["current"]
    assert case.settings["outbound_rate"] == 0.08 and not case.doubted
