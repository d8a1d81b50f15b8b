"""The History page, without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

import workbench as wb
from workbench.studies.store import entries as store
from workbench.ui.app.pages.history import CHOSEN


def history_page():
    from workbench.ui.app.pages.history import render

    render()


@pytest.fixture
def app(solved, hostile):
    for result in (solved("cost-time"), solved("supplier-selection"), hostile):
        store.save_result(result)
    wb.compare(wb.load("classroom-routes"), ["hs", "ga"], replicates=1, evaluations=100, workers=1)
    return AppTest.from_function(history_page, default_timeout=120).run()


def headings(app):
    assert not app.exception
    return [heading.value.replace("\\", "") for heading in app.subheader]


def test_any_entry_reopens_and_any_two_compare(app):
    assert headings(app)[0].startswith("Entry 4: Comparison")
    for chosen, heading in [
        ([1], "Entry 1: hs"),
        ([2], "Entry 2: hs"),
        ([1, 2], "From entry 1"),
        ([3, 4], "From entry 3"),
    ]:
        app.session_state["remembered"][CHOSEN] = chosen
        assert headings(app.run())[0].startswith(heading)


def test_an_entry_can_be_renamed_but_not_left_blank(app):
    app.session_state["remembered"][CHOSEN] = [1]
    for name in ("For the board", " "):
        app.run().text_input(key="history-name-1").set_value(name).run()
        assert headings(app)[0].startswith("Entry 1: For the board")
    assert "blank" in app.toast[0].value


def test_a_search_narrows_the_list_and_leaves_nothing_hidden_to_delete(app):
    for words, ids in (("[RED] routing", [3]), ("nowhere to-be-found", None)):
        assert headings(app.text_input[0].set_value(words).run()) == []
        assert (app.dataframe[0].value["id"].tolist() if app.dataframe else None) == ids
        assert next(button for button in app.button if button.label.startswith("Delete")).disabled
