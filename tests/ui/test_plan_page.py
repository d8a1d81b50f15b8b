"""The Plan page, the chooser and the pickers of scenarios, without a browser."""

from dataclasses import replace

import pytest

import workbench as wb
from workbench.core.plan import Place
from workbench.models import get_model
from workbench.studies.history import reopen
from workbench.studies.planning.summary import open_sites
from workbench.studies.store import entries as store
from workbench.studies.store.cases import keep_case
from workbench.ui.app.pages import running
from workbench.ui.app.pages.choose import fitting_model

PATIENCE = 120
WARSAW = Place("warehouses", "W1")

pytestmark = pytest.mark.usefixtures("brief_plan")


def answered(app):
    """The page's question and its advice, once that is complete."""
    (question, _), job = list(app.session_state["answers"].jobs.items())[-1]
    assert job.wait(PATIENCE) and not app.run().exception
    return question, job.latest


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.replace("\\", "") == label)


@pytest.mark.slow
def test_a_link_sets_the_controls_and_the_controls_set_the_link(visit):
    app = visit("plan", case="poland-network", sites="4", closed="Warsaw", demand_change="lots", seed="7")
    assert len(app.toast) == 1
    question, advice = answered(app)
    assert question.forced == {WARSAW: "closed"} and len(open_sites(advice.best)) == 4
    assert len(app.dataframe[-2].value) > 1
    labelled(app.text_input, "Demand, change (%)").set_value("-20").run()
    assert answered(app)[1].best.objective < advice.best.objective
    assert app.query_params["seed"] == "7"
    assert answered(visit("plan", **app.query_params))[0] == answered(app)[0]


def test_the_search_has_no_time_limit_until_a_link_or_the_box_gives_one(visit):
    app = visit("plan", case="classroom-inventory", time_limit="0.05")
    answered(app)
    answered(labelled(app.text_input, "Seconds").set_value("").run())
    assert [effort.budget.time_limit for _, effort in app.session_state["answers"].jobs] == [0.05, None]
    assert "time_limit" not in app.query_params


def test_a_decimal_comma_is_read_and_a_mistake_gets_no_answer(visit):
    app = visit("plan", case="poland-network")
    labelled(app.text_input, "Transport rate").set_value("0,8").run()
    assert answered(app)[1].best.case.settings["outbound_rate"] == 0.8
    for wrong in ("cheap", "-1", ""):
        labelled(app.text_input, "Transport rate").set_value(wrong).run()
        assert len(app.sidebar.error) == 1 and not app.metric and not app.exception


@pytest.mark.parametrize("link", [{"max_distance": "1"}, {"sites": "1", "open": ["W1", "W2"]}])
def test_an_impossible_question_names_its_control_and_reset_mends_it(visit, link):
    app = visit("plan", case="poland-network", **link)
    answered(app)
    error = app.error[0].value.replace("\\", "")
    assert ("Reach" if "max_distance" in link else "Number of warehouses") in error and "max_distance" not in error
    labelled(app.button, "Reset").click().run()
    assert answered(app)[1].best and not app.error


@pytest.mark.slow
def test_an_edit_of_a_cell_keeps_the_count_the_reach_and_the_forced_sites(visit):
    app = visit("plan", case="poland-network", sites="4", max_distance="600", closed="Warsaw")
    before = answered(app)[0]
    customers = before.case.tables["customers"]
    customers.loc[0, "demand"] += 1
    edit = keep_case(replace(before.case.edit({"customers": customers}), name="edited"), "poland-network")
    app.session_state["remembered"]["case-network-design"] = edit
    after = answered(app.run())[0]
    assert after.case.name == "edited" and (after.edits, after.statuses) == (before.edits, before.statuses)


@pytest.mark.slow
def test_the_sites_that_a_file_forces_stand_in_the_boxes_have_their_price_and_can_be_freed(visit):
    case = wb.load("poland-network")
    warehouses = case.tables["warehouses"]
    warehouses["status"] = warehouses["id"].map({"W1": "closed"})
    app = visit("plan", case=keep_case(replace(case.edit({"warehouses": warehouses}), name="mine")))
    assert labelled(app.multiselect, "Forced closed").value == ["warehouses[W1]"]
    advice = answered(app)[1]
    assert advice.unforced.objective < advice.best.objective
    labelled(app.multiselect, "Forced closed").set_value([]).run()
    assert "W1" in open_sites(answered(app)[1].best)
    assert answered(visit("plan", **app.query_params))[0].forced == {}


@pytest.mark.slow
def test_what_if_starts_from_the_question_on_plan(visit):
    app = visit("plan", case="poland-network", sites="5", closed="Warsaw")
    answered(app)
    visit("what_if", app)
    labelled(app.segmented_control, "When things change").set_value("redesign").run()
    labelled(app.multiselect, "Sites opened").set_value(["warehouses[W6]"])
    labelled(app.text_input, "Seconds per run").set_value("0,05")
    labelled(app.text_input, "Workers").set_value("1").run()
    labelled(app.button, "Run").click().run()
    entry = int(store.entries().query("kind == 'what-if'")["id"].item())
    assert running._attempt(entry).job.wait(PATIENCE) and not app.run().exception
    study = reopen(entry)
    base, scenario = (open_sites(study.solved(name)) for name in study.scenarios["scenario"])
    assert len(base) == len(scenario) == 5 and "W1" not in base | scenario and "W6" in scenario
    assert study.design["scenarios"][0]["edits"] == ["open warehouses[W6]", "customers.demand*1.2"]


def test_a_plan_leads_to_a_case_for_its_routes_once_the_needs_are_given(visit):
    app = visit("plan", case="poland-network")
    sites = open_sites(answered(app)[1].best)
    assert app.button("next-location-routing").click().run().error
    for name, value in {"Deliveries": "250", "Vehicle capacity": "80", "Distance cost": "1,2"}.items():
        labelled(app.text_input, name).set_value(value)
    app.button("next-location-routing").click().run()
    question, _ = list(app.session_state["answers"].jobs)[-1]
    assert question.case.ids("depots") == list(sites) and question.case.settings["distance_cost"] == 1.2


def test_the_chooser_falls_back_on_the_nearest_model_that_the_data_allow(visit):
    routing = get_model("location-routing")
    picks = [fitting_model(routing, have).id for have in (routing.guide.needs, ["candidate sites"], [])]
    assert picks == ["location-routing", "network-design", "greenfield"]
    app = visit("choose")
    app.radio[0].set_value("location-routing").run()
    labelled(app.toggle, "Candidate sites").set_value(True).run()
    assert {button.key for button in app.button} >= {"choose-network-design-plan", "choose-location-routing-data"}


@pytest.mark.slow
def test_a_second_goal_gets_a_front_beside_the_plan_on_cost_alone(visit):
    app = visit("plan", case="poland-network", versus="co2", sites="4")
    assert not answered(app)[1].best.front
    runs = app.session_state["plan-front"]
    assert runs.current.job.wait(PATIENCE) and not app.run().exception
    assert len(open_sites(runs.result())) == 4 and "today_co2" in runs.result().figures
    assert app.query_params["versus"] == "co2"
    labelled(app.selectbox, "Trade cost against").set_value("nothing").run()
    assert app.session_state["plan-front"] is None
