"""The Plan page, the chooser and the pickers of scenarios, without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

from workbench.core.algorithm import Budget
from workbench.studies.planning.advice import Effort

PATIENCE = 120


def show(name, module):
    from importlib import import_module

    from workbench.ui.app.address import read_address

    read_address(name)
    import_module(f"workbench.ui.app.pages.{module}").render()


def opened(name, module, **address):
    app = AppTest.from_function(show, args=(name, module), default_timeout=PATIENCE)
    app.query_params.update(address)
    return app.run()


def settled(app):
    assert list(app.session_state["answers"].jobs.values())[-1].wait(PATIENCE)
    assert not app.run().exception
    return " ".join(item.value for item in app.markdown).replace("\\", "")


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.replace("\\", "") == label)


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr("workbench.ui.app.pages.plan.Effort", lambda *_: Effort(Budget(None, 200), 0))
    monkeypatch.setattr("workbench.studies.planning.advice.MOST_PARTS", 3)
    monkeypatch.setattr("workbench.studies.planning.advice.COUNTS", 2)


def test_a_link_sets_the_controls_and_the_controls_set_the_link(brief):
    app = opened("plan", "plan", case="poland-network", sites="4", closed="Warsaw", demand_change="lots")
    assert "must be a number" in app.toast[0].value
    text = settled(app)
    assert "Open 4 warehouses" in text and "Closing Warsaw costs" in text and "EUR" in text
    assert len(app.dataframe[0].value) > 1
    labelled(app.number_input, "Demand, change (%)").set_value(20).run()
    assert "warehouses[W1]" in app.query_params["closed"] and "20" in app.query_params["demand_change"]
    assert settled(app) != text


def test_an_impossible_question_says_why_and_reset_mends_it(brief):
    app = opened("plan", "plan", case="poland-network", sites="1")
    settled(app)
    assert "allow" in app.error[0].value
    labelled(app.button, "Reset").click().run()
    assert "Open " in settled(app) and not app.error


def test_the_chooser_says_what_data_the_question_still_needs():
    app = opened("choose", "choose")
    app.radio[0].set_value("location-routing").run()
    labelled(app.toggle, "Candidate sites").set_value(True).run()
    assert app.subheader[-1].value == "Use Network design"
    assert "also needs vehicles' capacities" in app.markdown[-1].value


def test_pickers_make_a_scenario_whose_conclusion_leaves_with_its_case():
    app = opened("what-if", "studies.what_if", case="poland-network")
    labelled(app.multiselect, "Sites lost").set_value(["warehouses[W1]"])
    labelled(app.number_input, "Seconds per run").set_value(0.05)
    labelled(app.number_input, "Workers").set_value(1).run()
    labelled(app.button, "Run").click().run()
    assert app.session_state["what-if-attempt"].job.wait(PATIENCE)
    assert app.run().info[0].value.replace("\\", "").startswith("Losing Warsaw, demand +20%: the total cost rises")
    next(button for button in app.button if button.label.startswith("Cabrera")).click().run()
    assert not app.info and not app.exception
