"""The Data page's editors: what the browser reports is applied to the case, and a wrong edit loses nothing."""

import pytest
import streamlit as st

import workbench as wb
from workbench.ui.app import state
from workbench.ui.app.pages.data import editing as data_editing


@pytest.fixture
def edit(clean, monkeypatch):
    """Applies an editor's changes, which count from the table that it first showed."""
    monkeypatch.setattr(st, "session_state", {})
    state.use_case(clean)
    draft = data_editing._draft(clean)
    draft.shown = dict(draft.tables)

    def apply(table, edited=None, added=(), deleted=()):
        st.session_state["editor"] = {"edited_rows": edited or {}, "added_rows": [*added], "deleted_rows": [*deleted]}
        data_editing._edited(draft, table, "editor")
        return draft

    return apply


def test_cells_rows_and_settings_change_the_current_case(edit):
    new = {"id": "002", "lat": 48, "lon": 7, "demand": 5, "variance": 1}
    edit("customers", {2: {"demand": 41}}, [new, {}], [0])
    edit("warehouses", {0: {"capacity": None}, 1: {"status": "closed"}})
    edit("settings", {1: {"value": "90%"}})
    case = state.current_case()
    assert case.ids("customers") == ["01", "1", "NA", "12", "002"]
    assert case.numbers("customers", "demand").tolist() == [85.5, 41, 310, 0, 5]
    assert case.frames["warehouses"]["capacity"].isna().all() and case.forced("warehouses", "closed")[1]
    assert case.settings["service_level"] == 0.9


def test_a_case_with_products_is_edited_without_a_column_of_demand(monkeypatch):
    monkeypatch.setattr(st, "session_state", {})
    state.use_case(case := wb.load("spain-products"))
    draft = data_editing._draft(case)
    draft.shown = dict(draft.tables)
    for table, change in (("customers", {"name": "Capital"}), ("demand", {"quantity": 7})):
        st.session_state["editor"] = {"edited_rows": {0: change}, "added_rows": [], "deleted_rows": []}
        data_editing._edited(draft, table, "editor")
    edited = state.current_case()
    assert not draft.findings and not edited.warnings
    assert (edited.tables["customers"]["name"][0], edited.tables["demand"]["quantity"][0]) == ("Capital", 7)


def test_a_wrong_edit_is_kept_apart_until_it_is_mended(edit, clean):
    draft = edit("customers", {1: {"demand": -1, "name": "New"}})
    assert [(item.row, item.column) for item in draft.findings] == [(2, "demand")]
    assert state.current_case() is clean
    edit("customers", {1: {"demand": 1, "name": "New"}})
    assert state.current_case().frames["customers"]["name"][1] == "New"
    data_editing._undo(draft)
    assert state.current_case() is clean


def test_an_added_table_joins_the_case_with_its_first_row(edit):
    draft = edit("customers")
    data_editing._add_table(draft, "distances")
    draft.shown = dict(draft.tables)
    assert not edit("distances").findings and "distances" not in state.current_case().frames
    edit("distances", added=[{"from": "W1", "to": "007", "distance": 570}])
    assert state.current_case().frames["distances"].to_numpy().tolist() == [["W1", "007", 570]]
