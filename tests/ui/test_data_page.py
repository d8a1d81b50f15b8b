"""The Data page without a browser: no upload and no edit is lost, and an answer stays with its own files."""

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import workbench as wb
from workbench.reading.answers import answers_csv
from workbench.reading.loading import read_upload
from workbench.studies.store import cases

SITES = "Site,lat,lon,fixed_cost,capacity\nNorth,53.55,9.99,90000,5000\nSouth,48.78,9.18,80000,5000\n"
CUSTOMERS = "Customer,lat,lon,Demand\nKiel,54.32,10.13,900\nUlm,48.40,9.99,1200\n"
RATE = "name,value\noutbound_rate,0.5\n"
TOWNS = "id,town,country,demand\nA,London,GB,5\nB,Leeds,GB,7\nC,{},,9\n"


def data_page():
    from collections import ChainMap
    from unittest.mock import patch

    import streamlit as st

    from workbench.ui.app import state
    from workbench.ui.app.pages import data, editing

    if "start" in st.session_state:
        state.use_case(st.session_state.pop("start"))
    reported = st.session_state.setdefault("reported", {})  # AppTest cannot edit a grid, so this stands for a browser
    if "typed" in st.session_state:
        table, changes = st.session_state.pop("typed")
        reported[editing.draft_of(state.current_case()).grids[table].key] = changes
    with patch.object(editing, "st", wraps=st, session_state=ChainMap(reported, st.session_state)):
        data.render()
    st.session_state["current"] = state.current_case()


def tab(case=None, controls=None):
    app = AppTest.from_function(data_page, default_timeout=120)
    if case:
        app.session_state["start"] = case
    app.session_state["remembered"] = controls or {}
    return checked(app.run())


def restarted(app):
    """A session with only what the store has: the cases, and the tab's controls."""
    cases._held.cache_clear()
    return tab(controls=app.session_state["remembered"])


def checked(app):
    assert not app.exception
    return app


def current(app):
    return checked(app).session_state["current"]


def upload(app, **files):
    given = [(f"{name}.csv", text.encode(), "text/csv") for name, text in files.items()]
    return checked(app.file_uploader[0].set_value(given).run())


def edit(app, table, edited=None, added=(), deleted=()):
    """The changes count from the table that the grid first showed."""
    changes = {"edited_rows": edited or {}, "added_rows": [*added], "deleted_rows": [*deleted]}
    app.session_state["typed"] = table, changes
    return checked(app.run())


def press(app, words):
    return checked(next(item for item in app.button if words in item.label.replace("\\", "")).click().run())


def questions(app):
    return [item for item in (*app.selectbox, *app.text_input) if (item.key or "").startswith("ask-")]


def answer(app, words):
    """Pick the first choice that holds these words."""
    box, choice = next((box, text) for box in questions(app) for text in getattr(box, "options", ()) if words in text)
    return checked(box.set_value(choice).run())


def demands():
    return [cases.open_case(id).numbers("customers", "demand").tolist() for id in cases.own_cases()]


def test_a_second_upload_of_the_same_names_is_kept_beside_the_first_and_either_can_be_deleted():
    app = upload(tab(), warehouses=SITES, customers=CUSTOMERS, settings=RATE)
    upload(app, warehouses=SITES, customers=CUSTOMERS.replace("900", "901"), settings=RATE)
    app = restarted(app)
    assert demands() == [[900, 1200], [901, 1200]] and current(app).name == "uploaded-2"
    press(app, "Delete uploaded-2")
    assert demands() == [[900, 1200]] and current(app).name != "uploaded-2"


def test_an_upload_that_awaits_an_answer_survives_a_restart_and_takes_a_further_file():
    app = restarted(upload(tab(), warehouses=SITES, customers=CUSTOMERS))
    assert len(questions(app)) == 1 and not cases.own_cases()
    assert current(upload(app, settings=RATE)).settings["outbound_rate"] == 0.5
    assert len(cases.own_cases(unread=True)) == 1


def test_a_typed_rate_does_not_beat_that_of_a_revised_file():
    app = upload(tab(), warehouses=SITES, customers=CUSTOMERS)
    assert current(questions(app)[0].set_value("0,8").run()).settings["outbound_rate"] == 0.8
    assert current(upload(app, warehouses=SITES, customers=CUSTOMERS, settings=RATE)).settings["outbound_rate"] == 0.5


def test_an_unknown_column_is_asked_about_with_its_values_and_the_answer_can_be_taken_back():
    sites = SITES.replace("fixed_cost", "Zeta")
    app = upload(tab(), warehouses=sites, customers=CUSTOMERS, settings=RATE)
    assert any("90000" in caption.value.replace("\\,", "") for caption in app.caption) and not cases.own_cases()
    assert current(answer(app, "fixed")).numbers("warehouses", "fixed_cost").tolist() == [90000, 80000]
    assert len(questions(press(app, "Zeta"))) == 1


def test_a_heading_that_was_read_can_be_overruled():
    app = upload(tab(), warehouses=SITES, customers=CUSTOMERS, settings=RATE)
    next(box for box in app.selectbox if box.value == "capacity").set_value("ignore").run()
    assert "capacity" not in current(app).frames["warehouses"] and len(cases.own_cases()) == 1


def test_cells_rows_and_settings_change_a_copy_of_the_case(clean):
    new = {"id": "002", "lat": "48", "lon": "7", "demand": "5", "variance": "1"}
    app = edit(tab(clean), "customers", {2: {"demand": "41"}}, [new, {}], [0])
    edit(app, "warehouses", {0: {"capacity": None}, 1: {"status": "closed"}})
    row = [item.name for item in clean.spec.settings].index("service_level")
    case = current(restarted(edit(app, "settings", {row: {"value": "90%"}})))
    assert case.ids("customers") == ["01", "1", "NA", "12", "002"]
    assert demands() == [[1200, 85.5, 40, 310, 0], [85.5, 41, 310, 0, 5]]
    assert case.frames["warehouses"]["capacity"].isna().all() and case.forced("warehouses", "closed")[1]
    assert case.settings["service_level"] == 0.9


def test_two_tabs_that_edit_one_case_keep_a_copy_each(clean):
    edit(tab(clean), "customers", {0: {"demand": "1"}})
    second = edit(tab(clean), "customers", {0: {"demand": "2"}})
    edit(tab(current(second)), "customers", {0: {"demand": "3"}})
    assert [demand[0] for demand in demands()] == [1200, 1, 2, 3]


@pytest.mark.parametrize("typed", ["-1", "17;00", "many"])
def test_a_wrong_edit_is_kept_through_a_restart_until_it_is_mended_or_undone(clean, typed):
    app = restarted(edit(tab(clean), "customers", {1: {"demand": typed, "name": "New"}}))
    assert "row 2" in app.error[0].value and len(demands()) == 1
    assert current(edit(app, "customers", {1: {"demand": "1"}})).frames["customers"]["name"][1] == "New"
    assert current(press(app, "Undo")).name == clean.name and len(demands()) == 1


def test_a_case_with_products_is_edited_without_a_column_of_demand():
    app = edit(tab(wb.load("spain-products")), "customers", {0: {"name": "Capital"}})
    tables = current(edit(app, "demand", {0: {"quantity": "7"}})).tables
    assert (tables["customers"]["name"][0], tables["demand"]["quantity"][0]) == ("Capital", 7)


def test_an_added_table_joins_the_case_with_its_first_row(clean):
    app = edit(press(tab(clean), "Add distances"), "distances", added=[{}])
    assert not app.error and "distances" not in current(app).frames
    edit(app, "distances", added=[{"from": "W1", "to": "007", "distance": "570"}])
    assert current(app).frames["distances"].to_numpy().tolist() == [["W1", "007", 570]]


@pytest.fixture
def towns(tmp_path):
    (tmp_path / "customers.csv").write_text(TOWNS.format("Paris"))
    return wb.load(tmp_path, model="greenfield", new_sites=1)


def test_another_town_moves_its_row_in_a_saved_case_too(towns, tmp_path):
    app = tab(wb.load(wb.save(towns, tmp_path / "saved.xlsx")))
    edit(app, "customers", {0: {"town": "Plymouth"}})
    assert current(app).frames["customers"]["lon"][0] == pytest.approx(-4.14, abs=0.05)
    assert float(app.dataframe[0].value["lon"][1]) == current(app).frames["customers"]["lon"][0]


def test_a_town_that_has_rivals_is_asked_about_in_an_edit(towns):
    app = answer(edit(tab(towns), "customers", {2: {"town": "Springfield"}}), "Illinois")
    assert current(app).frames["customers"]["lon"][2] == pytest.approx(-89.6, abs=0.1)


def test_choosing_a_namesake_keeps_the_edits_that_are_pending(towns):
    app = edit(tab(towns), "customers", {0: {"demand": "-6"}, 1: {"demand": "70"}})
    box = next(box for box in app.selectbox if (box.key or "").startswith("town-"))
    match = min((match for match in towns.towns if match.others), key=lambda match: match.margin)
    box.set_value(match.others[0]).run()
    customers = current(edit(app, "customers", {0: {"demand": "6"}})).frames["customers"].set_index("id")
    assert customers["demand"].tolist() == [6, 70, 9] and customers["lat"][match.id] == match.others[0].lat


def test_the_saved_answers_fit_the_workbook_of_one_sheet_that_they_were_given_for(tmp_path):
    sites = [["Warehouses"], ["Site", "x", "y", "fixed_cost", "Zeta"], ["A", 0, 0, 1, 50], ["B", 9, 9, 2, 60]]
    customers = [["Customers"], ["Customer", "x", "y", "Demand"], ["C", 1, 1, 5], ["D", 8, 8, 5]]
    sheet = pd.DataFrame(dict(enumerate(row)) for row in (*sites, [], *customers))
    sheet.to_excel(path := tmp_path / "mine.xlsx", header=False, index=False)
    files = {path.name: path.read_bytes()}
    (asked,) = read_upload(files, "mine", {}, {}).findings
    use = next(choice.use for choice in asked.choices if "capacity" in choice.use.values())
    case = read_upload({**files, "use.csv": answers_csv(use, {})}, "mine", {}, {}).checked()
    assert case.numbers("warehouses", "capacity").tolist() == [50, 60]
