"""The cells that each kind of file gives, before anything is known of their meaning."""

import io
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from workbench.reading.files import file_sheets


def sheet_of(file, data):
    return file_sheets({file: data}, None, [])[0]


def xlsx(fill, **options):
    with xlsxwriter.Workbook(data := io.BytesIO(), options) as book:
        fill(book, book.add_worksheet())
    return sheet_of("case.xlsx", data.getvalue())


def ods(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    table = f'<table:table table:name="sites">{body}</table:table>'
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet {spaces}>{table}</office:spreadsheet>")
    return sheet_of("case.ods", data.getvalue())


def number(value, more="", text=""):
    cell = f'<table:table-cell office:value-type="float" office:value="{value}" {more}>'
    return f"{cell}<text:p>{text or value}</text:p></table:table-cell>"


def cells(sheet):
    return sheet.grid.to_numpy().tolist()


def test_an_error_cell_is_a_fault_in_every_kind_of_workbook():
    new = xlsx(lambda book, sheet: sheet.write_formula(1, 4, "=NA()", None, "#N/A"))
    old = sheet_of("error.xls", (Path(__file__).parent / "inputs" / "error.xls").read_bytes())
    free = ods(number(1), number(1, 'table:number-columns-repeated="4"') + number(0, text="#N/A"))
    for sheet in (new, old, free):
        assert {place: fault.value for place, fault in sheet.faults.items()} == {(2, 4): "#N/A"}


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_time_cell_runs_on_past_midnight(date_1904):
    def fill(book, sheet):
        sheet.write_row(0, 0, [0.5, 1, 1.25, 17], book.add_format({"num_format": "hh:mm"}))

    *times, wrong = cells(xlsx(fill, date_1904=date_1904))[0]
    assert times == [time(12), timedelta(hours=24), timedelta(hours=30)] and isinstance(wrong, date)


def test_midnight_in_an_opendocument_workbook_is_hour_24():
    sheet = ods('<table:table-cell office:value-type="time" office:time-value="PT24H00M00S"/>')
    assert cells(sheet) == [[timedelta(hours=24)]]


def test_a_merged_number_holds_for_all_its_cells_and_a_title_for_one():
    def fill(book, sheet):
        sheet.merge_range("A1:B1", "Costs")
        sheet.merge_range("A2:B3", 7)
        sheet.write_row(3, 0, [1, 2])

    assert cells(xlsx(fill)) == [["Costs", ""], [7, 7], [7, 7], [1, 2]]
    merged = number(7, 'table:number-rows-spanned="2"')
    assert cells(ods(number(1) + merged, number(2) + "<table:covered-table-cell/>")) == [[1, 7], [2, 7]]


def test_the_options_of_excel_s_solver_are_no_part_of_a_sheet():
    def fill(book, sheet):
        sheet.write_row(0, 0, ["id", 5])
        sheet.write_formula("XFD1048550", "=solver_pre", None, 1e-6)
        sheet.write("XFD1048551", 1)

    sheet = xlsx(fill)
    assert cells(sheet) == [["id", 5]] and len(sheet.notes) == 1


def test_one_accent_at_the_end_of_a_long_file_is_read():
    text = "id,demand\n" + "C,1\n" * 60_000 + "Łódź,2\n"
    assert cells(sheet_of("customers.csv", text.encode()))[-1] == ["Łódź", "2"]


@pytest.mark.parametrize("settings", ["name,value\nencoding,cp852\n", "encoding;model\ncp852;greenfield\n"])
def test_the_settings_file_names_the_encoding_of_files_that_are_not_unicode(settings):
    files = {"a.csv": "Łódź,1".encode("cp852"), "b.csv": "Łódź,1".encode(), "settings.csv": settings.encode()}
    assert [cells(sheet) for sheet in file_sheets(files, None, [])[:2]] == [[["Łódź", "1"]]] * 2
