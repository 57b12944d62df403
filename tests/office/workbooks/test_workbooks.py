"""Test what a workbook holds beside values: sheets, merged cells, hidden rows and formats."""

import datetime as dt

import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import darpmip
from darpmip import InputError

HEADER = ["id", "pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"]
HERE = [52.33, 4.87, 52.37, 4.89]


@pytest.fixture
def read(tmp_path):
    def read(book, **options):
        book.save(str(tmp_path / "trips"))
        (tmp_path / "fleet").write_text("id,start_lat,start_lon,seats\nvan,52.36,4.85,6")
        return darpmip.read_instance(
            tmp_path / "trips", fleet=tmp_path / "fleet", speed=30, **options
        )

    return read


def book_of(header, *rows):
    book = openpyxl.Workbook()
    book.active.append(HEADER + header)
    for name, row in zip("abcd", rows, strict=False):
        book.active.append([name, *HERE, *row])
    return book


def test_an_option_picks_one_of_several_days(read):
    book = book_of([], [])
    book.active.title, tuesday = "Monday", book.copy_worksheet(book.active)
    tuesday.title, tuesday["A2"] = "Tuesday", "z"
    assert read(book, sheet="tuesday").requests[0].id == "z"
    with pytest.raises(
        InputError, match="'Monday', 'Tuesday' each hold trips; pick one with --sheet"
    ):
        read(book)
    with pytest.raises(InputError, match="there is no sheet 'Friday', only 'Monday', 'Tuesday'"):
        read(book, sheet="Friday")


def test_a_merged_cell_holds_for_all_its_rows(read):
    book = book_of(["dropoff_earliest", "dropoff_latest"], [dt.time(8), dt.time(8, 15)], [], [])
    book.active.merge_cells("F2:F3")
    book.active.merge_cells("G2:G3")
    assert [r.dropoff.window for r in read(book).requests] == [(480, 495), (480, 495), None]


def test_hidden_and_struck_out_rows_are_named(read, caplog):
    book = book_of([], [], [], [])
    book.active.row_dimensions[3].hidden = True
    book.active["A4"].font = Font(strike=True)
    assert len(read(book).requests) == 3
    assert "row 3: hidden, but planned" in caplog.text
    assert "row 4: struck out, but planned" in caplog.text


def test_a_date_without_a_time_is_refused_as_a_window(read):
    with pytest.raises(InputError, match="pickup_latest: '2027-02-01': is a date without a time"):
        read(book_of(["pickup_latest"], [dt.date(2027, 2, 1)]))


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_a_clock_time_past_midnight_in_either_calendar(read, epoch):
    book = book_of(["pickup_earliest"], [25.5 / 24])
    book.epoch, book.active["F2"].number_format = epoch or book.epoch, "h:mm"
    assert read(book).requests[0].pickup.window[0] == 25.5 * 60


@pytest.mark.parametrize(
    ("value", "form", "shown"),
    [
        (7700900123, "00000000000", "07700900123"),
        (2025550123, "(000) 000\\-0000", "(202) 555-0123"),
        (4.5, '"€" #,##0.00', "€ 4.50"),
        (0.3, "General", "0.3"),
        (0.25, "0%", "25%"),
        (dt.datetime(1941, 3, 2), "yyyy-mm-dd", "1941-03-02"),
        (dt.datetime(1941, 3, 2), "d mmm yyyy", "2 Mar 1941"),
        (dt.datetime(2027, 3, 2, 14, 5), "dd/mm/yy h:mm AM/PM", "02/03/27 2:05 PM"),
    ],
)
def test_ids_and_notes_read_as_they_are_shown(read, value, form, shown):
    book = book_of(["remark"], [value])
    sheet = book.active
    sheet["A2"], sheet["A2"].number_format, sheet["F2"].number_format = 7, "0000", form
    sheet["B2"].number_format = "0.0"
    (trip,) = read(book).requests
    assert (trip.id, trip.info, trip.pickup.at) == ("0007", {"remark": shown}, (4.87, 52.33))


def assert_formats_and_row_marks_are_read(instance, log):
    windows = {request.id: request.pickup.window[0] for request in instance.requests}
    assert windows == {"001": 485, "002": 485, "003": 1530}
    assert instance.requests[0].pickup.at == (4.87, 52.33)
    assert "row 3: hidden" in log
    assert "row 4: struck out" in log


def test_an_xls_workbook_is_read_with_its_formatting(read, caplog):
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="h:mm")
    sheet = book.add_sheet("trips")
    for column, title in enumerate([*HEADER, "pickup_earliest"]):
        sheet.write(0, column, title)
    for row in (1, 2, 3):
        sheet.write(row, 0, row, xlwt.easyxf(f"font: struck_out {int(row == 3)}", "000"))
        for column, cell in enumerate(HERE, 1):
            sheet.write(row, column, cell)
    sheet.write_merge(1, 2, 5, 5, dt.time(8, 5), clock)
    sheet.write(3, 5, 25.5 / 24, clock)
    sheet.row(2).hidden = True
    assert_formats_and_row_marks_are_read(read(book), caplog.text)


def test_an_ods_workbook_is_read_with_its_formatting(read, caplog):
    def cell(shown, **attributes):
        element = table.TableCell(**attributes)
        element.addElement(text.P(text=shown))
        return element

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="trips")
    book.automaticstyles.addElement(struck := style.Style(name="struck", family="table-cell"))
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    last = [
        cell("8:05", valuetype="time", timevalue="PT08H05M00S", numberrowsspanned=2),
        table.CoveredTableCell(),
        cell("1:30", valuetype="time", timevalue="PT25H30M00S", stylename=struck),
    ]
    rows = [[cell(title, valuetype="string") for title in (*HEADER, "pickup_earliest")]]
    for number, time in enumerate(last, 1):
        numbers = [
            cell(f"{value:03.0f}", valuetype="float", value=value) for value in (number, *HERE)
        ]
        rows.append([*numbers, time])
    for number, cells in enumerate(rows):
        sheet.addElement(row := table.TableRow(visibility="collapse" if number == 2 else "visible"))
        for each in cells:
            row.addElement(each)
    book.spreadsheet.addElement(sheet)
    assert_formats_and_row_marks_are_read(read(book), caplog.text)


CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"


@pytest.mark.parametrize("title", ["wheelchairs", "pickup_time"])
@pytest.mark.parametrize(
    ("shown", "attributes", "is_marked", "message"),
    [
        ("#N/A", {"valuetype": "float", "value": 0}, True, "'#N/A': is the error of a formula"),
        ("#N/A", {"valuetype": "string", "stringvalue": ""}, True, "'#N/A': is the error"),
        ("Fehler:502", {"valuetype": "string", "stringvalue": ""}, True, "'#VALUE!': is the error"),
        ("#DIV/0!", {"valuetype": "float", "value": 0}, False, "'#DIV/0!': is the error"),
        (None, {}, False, "its formula has no value"),
    ],
)
def test_an_error_in_an_ods_cell_is_refused(read, title, shown, attributes, is_marked, message):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="trips")
    for values in ([*HEADER, title], ["a", *HERE]):
        sheet.addElement(row := table.TableRow())
        for value in values:
            row.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=str(value)))
    row.addElement(error := table.TableCell(formula="of:=NA()", **attributes))
    if shown:
        error.addElement(text.P(text=shown))
    if is_marked:
        error.setAttrNS(CALC, "value-type", "error")
    book.spreadsheet.addElement(sheet)
    with pytest.raises(InputError, match=f"row 2, column {title}: {message}"):
        read(book)


def test_a_damaged_old_workbook_is_named_by_its_format(tmp_path):
    (tmp_path / "old").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match=r"old: not a readable \.xls workbook"):
        darpmip.read_instance(tmp_path / "old", speed=30)
