"""Roads and postcodes on the Data page, without a browser."""

import pytest

from tests.roads.test_postcodes import TEXT
from tests.roads.test_roads import routing
from tests.ui.conftest import no_component_scan  # noqa: F401
from tests.ui.test_data_page import current, tab, upload
from workbench.reading.places import postcodes
from workbench.ui.app.pages import data


def press(app, words):
    return next(button for button in app.button if words in button.label).click().run()


def offered(app):
    """Whether there is a box for the source, and a button to measure."""
    return any("OSRM" in box.label for box in app.text_input), any("Measure" in item.label for item in app.button)


def test_measuring_asks_about_a_far_place_and_then_makes_a_copy(server):
    app = tab(routing("hut"))
    next(box for box in app.text_input if "OSRM" in box.label).set_value(server).run()
    assert "distances" not in current(press(app, "Measure")).frames
    picker = next(box for box in app.selectbox if "hut" in box.label)
    case = current(picker.select_index(0).run())
    assert (case.name, len(case.frames["distances"]), bool(case.roads)) == ("case-roads", 20, True)


@pytest.mark.parametrize("given", [False, True])
def test_visitors_name_no_source_and_fetch_no_postcodes(monkeypatch, mock, given):
    monkeypatch.setattr(data, "is_shared", lambda: True)
    monkeypatch.setenv(data.ROADS, mock.address * given)
    app = upload(tab(routing()), customers="zip,country,demand\n10115,DE,1\n")
    assert offered(app) == (False, given)
    assert not mock.asked and not any("postcodes" in button.label for button in app.button)


def test_the_button_fetches_postcodes_and_the_upload_is_read_again(monkeypatch, mock):
    monkeypatch.setattr(postcodes, "ADDRESS", mock.address + "/{}.zip")
    mock.replies = [(503, b""), (200, TEXT.encode())]
    app = upload(tab(), customers="zip,country,demand\n10115,DE,1\n")
    assert not mock.asked and press(app, "postcodes of DE").error
    assert current(press(app, "postcodes of DE")).frames["customers"]["lat"].tolist() == [52.53]
