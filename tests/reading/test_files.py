"""Files as people save them give the same case as clean ones, and a note says what was guessed."""

import csv
import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.core.tables import DEMAND
from workbench.models import MODELS
from workbench.reading.loading import read_upload
from workbench.reading.numerals import read_numbers

LANES = "warehouse,customer,unit_cost\nW1,007,1.5\nW1,01,2\nW1,1,3\nW2,1,4.25\nW2,NA,5\nW2,12,6\n"


def spelt(number, decimal, group, currency):
    digits = f"{number:,.2f}".translate({ord(","): group, ord("."): decimal})
    return currency.format(digits)


@settings(max_examples=20)
@given(
    ids=st.lists(st.sampled_from(["007", "01", "1", "NA", "null", "é 1", "a;b", 'q"', "1e3"]), min_size=1, unique=True),
    cents=st.lists(st.integers(0, 10**10), min_size=9, max_size=9),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", "."), (",", "\u00a0"), (".", "'"), (",", "")]),
    currency=st.sampled_from(["{}", "${}", "{} €", "RM {}", " {} "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    spell=st.sampled_from([str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "]),
    above=st.sampled_from([[], [["Plan, draft; 2"]], [[], ["Sites"], []]]),
    margin=st.sampled_from([[], [""]]),
    declared=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_cells(
    ids, cents, delimiter, marks, currency, encoding, ending, spell, above, margin, declared
):
    amounts = [cent / 100 for cent in cents[: len(ids)]]

    def file(last):
        text = io.StringIO(newline="")
        text.write(f"sep={delimiter}{ending}" * declared)
        rows = [
            [key, "1", "2", "", "note", spelt(cost, *marks, currency)] for key, cost in zip(ids, amounts, strict=True)
        ]
        header = [*map(spell, ("id", "latitude", "lng")), "", "Remark", spell(last)]
        lines = [*above, margin + header, [], *(margin + row for row in rows), [""] * 6]
        csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(lines)
        return text.getvalue().encode(encoding)

    files = {f"{spell('warehouses')}.CSV": file("fixed_cost"), f"{spell('customers')}.csv": file("demand")}
    named = {"model": "network-design", "outbound_rate": 1, "encoding": "cp1252"}  # one accent shows no code page
    case = read_upload(files, "case", named, {}).checked()
    assert case.ids("customers") == case.ids("warehouses") == ids
    assert case.numbers("customers", "demand").tolist() == case.numbers("warehouses", "fixed_cost").tolist() == amounts


@settings(max_examples=15)
@given(st.binary(max_size=60) | st.text('id,;\t"\n\r01.é x', max_size=60).map(str.encode))
def test_no_file_gives_a_traceback(junk):
    files = dict.fromkeys(("customers.csv", "depots.csv", "distances.csv", "settings.csv"), junk)
    with pytest.raises(wb.InputError):
        read_upload(files, "case", {"model": "location-routing"}, {}).checked()


def test_long_columns_read_as_short_ones_do():
    """Long columns take a faster path through the parser."""
    cells = pd.Series(["1.5", "2,25", "1.234", "1,234", "7", "0.12345", "1.234,5", "$3", "x", ""], dtype="str")
    short, long = read_numbers(cells, DEMAND), read_numbers(pd.concat([cells] * 600), DEMAND)
    assert (
        str(short.point.tolist())
        == str(long.point[-10:].tolist())
        == "[1.5, nan, 1.234, 1234.0, 7.0, 0.12345, nan, 3.0, nan, nan]"
    )
    assert (
        str(short.comma.tolist())
        == str(long.comma[-10:].tolist())
        == "[nan, 2.25, 1234.0, 1.234, 7.0, nan, 1234.5, 3.0, nan, nan]"
    )


def test_a_long_file_keeps_its_row_numbers(folder, mistakes):
    rows = "".join(f"C{number},Some rather long name,48.5,7.5,{number},1\n" for number in range(4000))
    (found,) = mistakes(folder(customers=f"Title,,,,,\nid,name,lat,lon,demand,variance\n{rows}X,,48,7,many,1\n"))
    assert (found.row, found.value) == (4003, "many")


@pytest.mark.parametrize(
    "changes",
    [
        {"settings": ("0.975", "97.5%")},
        {"settings": "Model;Inventory Location\nService Level;97,5 %\n"},
        {"settings": "model,service_level,horizon\ninventory-location,0.975,1\n"},
        {"settings": ("model,inventory-location\n", "")},
        {"settings": "model,inventory-location,the model\nservice_level,0.975,a share\n"},
        {"warehouses": (",open", ", OPEN ")},
        {"warehouses": ("id,name,lat,lon,capacity", "Warehouse ID,City,Latitude,Long,Capacity (t)")},
        {"customers": ("\n12,", "\n12.0,")},
        {"customers": ("007,", '"=""007""",')},
        {"customers": (",1200,", ',"1,200",')},
        {"customers": ("48.14,11.58", "48.14° N,E 11.58")},
        {"customers": ("variance\n", "variance\n,,deg,deg,-,-\n")},
        {"customers": ("0,0\n", "0,0\n\nFigures from the sales office\n")},
    ],
    ids=str,
)
def test_common_ways_of_writing_a_table_give_the_same_case(folder, clean, content, changes):
    assert content(wb.load(folder(**changes), outbound_rate=1)) == content(clean)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["São Paulo", "Maceió"]),
        ("cp1252", ["Århus", "Tromsø"]),
        ("cp1250", ["Łódź", "Poznań"]),
        ("cp1250", ["Plzeň", "Třebíč"]),
        ("cp1254", ["İzmir", "Eskişehir"]),
        ("cp1251", ["Москва", "Казань"]),
        ("cp1253", ["Αθήνα", "Πάτρα"]),
        ("cp932", ["東京", "名古屋"]),
        ("gbk", ["广州", "深圳", "成都"]),
        ("cp949", ["서울", "부산"]),
    ],
)
def test_a_code_page_is_found_and_named_in_a_note(folder, encoding, names):
    text = "id,lat,lon,demand,variance\n" + "".join(f"{name},48,7,1,1\n" for name in names)
    case = wb.load(folder(customers=text.encode(encoding)))
    assert case.ids("customers") == names
    assert any(names[0].split()[0] in note and "encoding" in note for note in case.notes)


def test_the_encoding_can_be_named(folder):
    customers = "id,lat,lon,demand,variance\nGyőr,48,7,1,1\n".encode("cp1250")
    assert wb.load(folder(customers=customers), encoding="windows-1250").ids("customers") == ["Győr"]
    in_file = folder(customers=customers, settings=("value\n", "value\nencoding,cp1250\n"))
    assert wb.load(in_file).ids("customers") == ["Győr"]
    with pytest.raises(wb.InputError, match="no encoding 'rot13'"):
        wb.load(in_file, encoding="rot13")


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_an_ambiguous_number_is_refused_until_its_decimal_mark_is_given(folder, mistakes, cell, point, comma):
    path = folder(customers=f"id;lat;lon;demand;variance\nA;48;7;{cell};1\n")
    (found,) = mistakes(path)
    assert (found.table, found.row, found.column, found.value) == ("customers", 2, "demand", cell)
    assert [choice.settings for choice in found.choices] == [{"decimal": "comma"}, {"decimal": "point"}]
    for mark, value in (("point", point), ("comma", comma)):
        assert wb.load(path, decimal=mark).numbers("customers", "demand")[0] == value


def test_other_cells_show_the_decimal_mark_and_a_note_says_so(folder):
    case = wb.load(folder(customers="id;lat;lon;demand;variance\nA;48,125;7;1.234;0,5\n"))
    assert case.frames["customers"].iloc[0].tolist() == ["A", 48.125, 7, 1234, 0.5]
    assert any("'1.234'" in note and "1234" in note for note in case.notes)


def test_decimal_ids_that_are_meant_stay(folder):
    customers = "id,lat,lon,demand,variance\n1.0,48,7,1,1\n1.1,48,7,1,1\n1.10,48,7,1,1\n"
    assert wb.load(folder(customers=customers)).ids("customers") == ["1.0", "1.1", "1.10"]


@pytest.mark.parametrize(
    "outbound",
    [
        LANES.replace("warehouse,customer,unit_cost", "From,To,Cost").replace(",12,", ",12.0,"),
        ",007,01,1,NA,12\nW1,1.5,2,3,,\nW2,,,4.25,5,6\n",
        "Rates\n\ncustomer;W1;W2\n007;1,5;\n01;2;\n1;3;4,25\nNA;;5\n12.0;;6\n",
    ],
)
def test_lanes_may_be_a_matrix_either_way_round(folder, content, outbound):
    assert content(wb.load(folder(outbound=outbound))) == content(wb.load(folder(outbound=LANES)))


def test_a_matrix_of_shared_ids_needs_its_corner(folder, files, mistakes):
    sites = files["warehouses.csv"].replace("W1", "1").replace("W2", "12")
    (found,) = mistakes(folder(warehouses=sites, outbound=",1,12\n1,5,6\n12,7,8\n"))
    assert [choice.use for choice in found.choices] == [{"outbound.A": "warehouse"}, {"outbound.A": "customer"}]
    lanes = wb.load(folder(warehouses=sites, outbound="customer,1,12\n1,5,6\n12,7,8\n")).frames["outbound"]
    assert lanes.iloc[1].tolist() == ["12", "1", 6]


def test_a_mistake_in_a_matrix_is_reported_at_its_cell(folder, mistakes):
    found = mistakes(folder(outbound=",007,01,Z\nW1,1,far,2\nW9,1,2,3\n"))
    assert {(item.row, item.column, item.value) for item in found} == {
        (None, "D", "Z"),
        (2, "01", "far"),
        (3, None, "W9"),
    }


def test_dataframes_load_with_numbers_for_ids_and_a_matrix_and_are_not_changed():
    tables = {
        "Depots": pd.DataFrame({"Fixed Cost": [5]}, pd.Index([9], name="id")),
        "customers": pd.DataFrame({"id": [1.0, 2.0], "demand": [3, 4]}),
        "distances": pd.DataFrame([[0, 1, 2], [7, 0, 3], [2, 3, 0]], index=[9, 1, 2], columns=[9, 1, 2]),
    }
    case = wb.load(tables, vehicle_capacity=10)
    assert (case.model, case.ids("depots"), case.ids("customers")) == ("location-routing", ["9"], ["1", "2"])
    assert case.frames["distances"].set_index(["from", "to"])["distance"]["1", "9"] == 7
    assert list(tables["Depots"]) == ["Fixed Cost"]


def test_a_zip_from_a_mac_loads_despite_its_extra_files(tmp_path, files, clean, content):
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(f"My case/Plan - {name.title()}", text)
            archive.writestr(f"__MACOSX/My case/._{name}", b"\0\5\x16\7")
    assert content(wb.load(tmp_path / "case.zip")) == content(clean)


def test_sheets_and_columns_can_be_matched_by_hand(files, clean, content):
    upload = {
        name.replace("customers", "Odbiorcy"): text.replace("demand,variance", "Popyt,Wariancja").encode()
        for name, text in files.items()
    }
    assert "Odbiorcy" in [item.table for item in read_upload(upload, "case", {}, {}).findings]
    use = {"Odbiorcy": "customers", "Odbiorcy.Popyt": "demand", "odbiorcy.wariancja": "variance"}
    assert content(read_upload(upload, "case", {}, use).checked()) == content(clean)


@pytest.mark.parametrize("model", MODELS)
def test_the_model_is_inferred_from_the_tables(model):
    case = wb.generate(model)
    assert wb.load(case.tables, **{name: value for name, value in case.settings.items() if value}).model == model
