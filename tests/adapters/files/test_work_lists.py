from datetime import date, datetime, time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.files.work_lists.numbers import NumberReader
from adapters.files.work_lists.reader import read_work_list
from adapters.schema.errors import InputError
from adapters.schema.tasks import TaskSettings
from tests.support.workbooks import workbook

HEADER = "id,from,to,earliest,latest,weight_kg"
PLAIN = f"{HEADER}\nT1,QC1,B1,10.5,70,24000\nT2,B1,QC1,1200,1260,17500.5\n"
MEANT = [("T1", "QC1", "B1", 10.5, 70, 24000), ("T2", "B1", "QC1", 1200, 1260, 17500.5)]
MOMENT = 1_896_100_200  # 2030-01-31T14:30Z
LOCATIONS = {"QC1", "B1", "Kühl", "Причал", "岸桥一", "Łódź"}


@pytest.fixture
def read(save):
    def read(content, saved_as="utf-8", zero=0.0, **options):
        settings = TaskSettings(**{"time_zone": "UTC"} | options)
        tasks = read_work_list(save(content, "list", saved_as), settings, settings.context(LOCATIONS), zero)
        return [(t.id, t.origin, t.destination, t.earliest, t.latest, t.weight_kg) for t in tasks]

    return read


def starting(*times):
    rows = (f"T{n};QC1;B1;{start};{start}" for n, start in enumerate(times))
    return "\n".join(("id;from;to;earliest;latest", *rows))


SPELLINGS = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas in quotes": PLAIN.replace("10.5", '"10,5"').replace("17500.5", '"17500,5"'),
    "thousands": PLAIN.replace("24000", '"24,000"').replace("17500.5", '"17,500.5"'),
    "thousands with points": PLAIN.replace(",", ";").replace(".", ",").replace("24000", "24.000"),
    "thousands with spaces": PLAIN.replace("24000", "24\u202f000"),
    "header in any case": PLAIN.replace(HEADER, " Task ID , FROM,To ,Earliest,latest,Weight (kg)"),
    "title": "sep=,\nWork list; from berth 3, to do\n\n" + PLAIN,
    "units": PLAIN.replace("_kg\n", "_kg\n,-,,s,s,[kg]\n").replace("24000", "24000 kg"),
    "empty rows": PLAIN.replace("\n", "\n,,,,,\n\n"),
    "empty columns": "".join(f",{line},\n" for line in PLAIN.splitlines()),
    "stray spaces and case": PLAIN.replace("QC1", " qc1\xa0").replace("T1", '="T1"'),
    "repeated header, comment and total": PLAIN + f"{HEADER}\n# checked\nTotal,,,,,41500.5\n",
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_tasks(read, text):
    assert read(text) == MEANT


@pytest.mark.parametrize(
    ("encoding", "place"),
    [
        *((unicode, "Причал") for unicode in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *((western, "Kühl") for western in ("cp1252", "cp850", "mac_roman")),
        ("cp1250", "Łódź"),
        ("cp1251", "Причал"),
        ("gbk", "岸桥一"),
    ],
)
def test_the_encoding_is_found(read, encoding, place):
    assert read(PLAIN.replace("B1", place), encoding)[0][2] == place


@pytest.mark.parametrize("name", ["Tür-1", "Süd 2", "Größe", "Café"])
def test_a_western_id_that_no_other_code_page_would_give_is_read(read, name):
    assert read(PLAIN.replace("T1", name), "cp1252")[0][0] == name


def test_a_code_page_in_doubt_matters_only_in_a_column_that_is_used(read, caplog):
    noted = PLAIN.replace("_kg", "_kg,note").replace("24000", "24000,čtyři")
    assert read(noted, "cp1250") == MEANT
    assert "columns not used: 'note'" in caplog.text
    named = PLAIN.replace("T2", "čtyři")
    with pytest.raises(InputError, match="row 3, column 'id': the encoding is ambiguous"):
        read(named, "cp1250")
    assert read(named, "cp1250", encoding="cp1250")[1][0] == "čtyři"
    assert read(named, "utf-8", encoding="cp1250")[1][0] == "čtyři"


@pytest.mark.parametrize(
    "spelling",
    [
        "1896100200",
        "2030-01-31T15:30:00+01:00",
        "2030-01-31 14:30",
        "2030/1/31 14:30:00",
        "31.01.2030 14:30",
        "31.1.2030 14.30.00",
        "2030-01-31 14.30",
        "31.1.30, 14:30:00,0",
        "31/01/2030 14:30 UTC",
        "1/31/30 2:30 PM",
        "01-31-2030 9:00 a.m. -05:30",
        "31-Jan-30 14:30",
        "Thu, 31 Jan 2030 14:30:00 GMT",
        "Thursday, January 31st, 2030 at 2:30pm",
        "2030年1月31日 14:30",
    ],
)
def test_every_spelling_of_a_date_is_the_same_moment(read, spelling):
    assert read(starting(spelling))[0][3] == MOMENT


def test_the_order_of_day_and_month_comes_from_another_row_or_the_settings(read):
    next_day = MOMENT + 86_400
    assert read(starting("01/02/2030 14:30", "31/01/2030 14:30"))[0][3] == next_day
    assert read(starting("02/01/2030 14:30", "01/31/2030 14:30"))[0][3] == next_day
    assert read(starting("02/01/2030 14:30"), date_order="mdy")[0][3] == next_day


def test_a_time_of_day_takes_its_date_from_a_column_or_counts_from_zero(read):
    assert read("date,id,from,to,earliest,latest\n31.01.2030,T1,QC1,B1,14:30,14:31")[0][3] == MOMENT
    assert [task[3] for task in read(starting("12:01 AM", "0:02:30", "200"), zero=1000)] == [1060, 1150, 1200]


def test_columns_can_have_the_users_titles(read):
    text = PLAIN.replace(HEADER, "Nr,Von,Nach,Ab,Bis,Weight t")
    columns = {"id": "nr", "from": "Von", "to": "Nach", "earliest": "Ab", "latest": "Bis", "weight_kg": ""}
    assert read(text, columns=columns, weight_kg=9) == [(*task[:5], 9) for task in MEANT]


def test_times_may_be_left_out_by_the_cell_or_by_the_column(read):
    rows = [HEADER.split(",")[:5], ["T1", "QC1", "B1", None, 70], ["T2", "QC1", "B1", 5], ["T3", "QC1", "B1"]]
    text = "\n".join(",".join(str(cell or "") for cell in row) for row in rows)
    for content in (text, workbook(Moves=rows)):
        assert [task[3:5] for task in read(content, zero=100)] == [(None, 170), (105, None), (None, None)]
    assert read("id,from,to\nT1,QC1,B1") == [("T1", "QC1", "B1", None, None, 20_000)]


def test_a_list_without_times_may_have_other_columns_and_says_so(read, caplog):
    assert read(",id,from,to,Bay,Container\n300,T1,QC1,B1,42,MSKU1234567")[0][3:5] == (None, None)
    assert "not used: 'Bay', 'Container'; there is none for earliest or latest" in caplog.text
    printed = "id,from,to,Printed\nT1,QC1,B1,14:30"
    assert read(printed, columns={"earliest": "", "latest": ""})[0][3:5] == (None, None)


def test_the_one_sheet_with_windows_is_taken_before_one_without(read, caplog):
    lanes = [["id", "from", "to"], ["L1", "QC1", "B1"]]
    assert read(workbook(Lanes=lanes, Moves=[HEADER.split(","), *MEANT])) == MEANT
    assert "only the sheet 'Moves' is read" in caplog.text


def test_a_stated_decimal_mark_settles_a_number(read):
    assert read(starting("31.200"), decimal_mark=",")[0][3] == 31200
    assert read(starting("31.200"), decimal_mark=".")[0][3] == 31.2


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (starting("01/02/2030 14:30"), {}, "row 2, column 'earliest': .* 2030-01-02 or 2030-02-01"),
        (starting("13/01/2030", "01/13/2030", "01/02/2030"), {}, "row 4, column 'earliest': .* ambiguous"),
        (starting("31/01/2030"), {"date_order": "mdy"}, "row 2, column 'earliest': .* in the order mdy"),
        (starting("30.02.2030 14:30"), {}, "row 2, column 'earliest': .* neither seconds nor a date"),
        (starting("31.01.2030 14:30 CST"), {}, "row 2, column 'earliest': several time zones are called CST"),
        (starting("31.01.2030 25:30"), {}, "row 2, column 'earliest': .* no such time of day"),
        (starting("2030-01-31 14:30"), {"time_zone": None}, "row 2, column 'earliest': .* no time zone"),
        (starting("2030-01-31 14:30", "14:40"), {}, "row 3, column 'earliest': has no date, though row 2"),
        (starting("23:50", "00:10"), {}, "row 3, column 'earliest': .* the day after"),
        (starting("14:30"), {"zero": None}, "row 2, column 'earliest': 14:30:00 has no date"),
        (starting("47514.6042"), {}, "row 2, column 'earliest': .* day number"),
        (starting("47514.6042"), {"zero": MOMENT}, "row 2, column 'earliest': .* day number"),
        (starting("14.30"), {}, "row 2, column 'earliest': 14.3 is ambiguous: seconds, hours"),
        (starting("0830"), {}, "row 2, column 'earliest': .* 830 for seconds, or 08:30"),
        (starting("1.200"), {}, "row 2, column 'earliest': '1.200' is ambiguous: 1.2 or 1200"),
        (starting("1.5"), {"decimal_mark": ","}, "row 2, column 'earliest': .* with the decimal mark ','"),
        (f"{HEADER}\nT1,QC1,B1,1,2,24.000", {}, "row 2, column 'weight_kg': .* ambiguous"),
        (PLAIN.replace("17500.5", "17500,5"), {}, "row 3, column 7: '5' has no title"),
        (PLAIN.replace("24000", "NaN"), {}, "row 2, column 'weight_kg': should be a number"),
        (PLAIN.replace(",70,", ",7,"), {}, "row 2, column 'latest': the window ends before it starts"),
        (PLAIN.replace("T2,B1", "T2,B9"), {}, "row 3, column 'from': unknown location 'B9'"),
        (PLAIN.replace("T2", ""), {}, "row 3, column 'id': is missing"),
        (PLAIN.replace("T2", "T\x072"), {}, "row 3, column 'id': an id cannot hold"),
        (PLAIN.replace("T2", "T1"), {}, "row 3, column 'id': 'T1' is also the id in row 2"),
        (PLAIN.replace("T1", '"T1'), {}, "row 2: a quotation mark is unmatched"),
        (PLAIN + "T3\n", {}, "row 4, column 'from': is missing"),
        (PLAIN.replace("weight_kg", "Weight (st)"), {}, r"column 'Weight \(st\)': is this weight_kg"),
        (PLAIN.replace("weight_kg", "TO"), {}, "row 1: two columns are titled 'TO'"),
        (PLAIN.replace("latest", "lastest"), {}, "row 1, column 'lastest': is this latest"),
        (PLAIN.replace("from", "frm"), {}, "row 1: no column is titled 'from'; is it 'frm'"),
        (PLAIN.replace("earliest,latest", "Ab,Bis"), {}, "row 1, column 'Ab': is this earliest or latest"),
        (PLAIN.replace("latest", "Bis"), {}, "column 'Bis': is this latest. .* set that to"),
        ("id,from,to,Due out\nT1,QC1,B1,60", {}, "column 'Due out': is this earliest or latest"),
        ("id,from,to,Wann\nT1,QC1,B1,14:30", {}, "column 'Wann': is this earliest or latest"),
        ("id,from,to,Date\nT1,QC1,B1,31.01.2030 14:30", {}, "column 'Date': is this earliest or latest"),
        ("id,from,,to\nT1,QC1,14:30,B1", {}, "row 1, column 3: is this earliest or latest"),
        (workbook(M=[["id", "from", "to", "Ab"], ["T1", "QC1", "B1", time(9)]]), {}, "column 'Ab': is this"),
        ("id,from,to,latest\nT1,QC1,B1,23:50\nT2,QC1,B1,\nT3,QC1,B1,00:10", {}, "row 4, .* the day after"),
        ("id;from;to;latest\nT1;QC1;B1;\nT2;QC1;B1;14.30", {}, "row 3, column 'latest': 14.3 is ambiguous"),
        (PLAIN.replace(HEADER, ""), {}, "no row near the top names the columns"),
        (PLAIN.replace("B1", "Kühl").encode() + b"\xfc", {}, "line 4 is not valid utf-8"),
        ("", {}, "the file is empty"),
        (b"PK\x03\x04 cut short", {}, "cannot be read as an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as xlsx or CSV"),
    ],
    ids=lambda value: "",
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@given(st.integers(0, 10**9), st.integers(0, 3), st.sampled_from([".", ",.", ".,", " ,", "'.", ","]))
def test_a_number_is_read_rightly_or_not_at_all(digits, decimals, marks):
    value = digits / 10**decimals
    text = f"{value:,.{decimals}f}".translate({ord(","): marks[:-1], ord("."): marks[-1]})
    assert NumberReader([], marks[-1]).read(text) == value
    try:
        assert NumberReader([text], None).read(text) == value
    except ValueError as error:
        assert "ambiguous" in str(error)


def test_a_workbook_is_read_from_the_sheet_that_has_the_list(read):
    rows = [["Berth 3"], [], HEADER.split(","), MEANT[0], [], ["T2", "B1 ", "QC1", "1200", 1260, "17500,5"]]
    assert read(workbook(Notes=[["from the planner"]], Moves=rows)) == MEANT


def test_a_workbooks_own_dates_numbers_and_merged_cells_are_understood(read):
    rows = [
        ["id", "from", "to", "earliest", "latest", "weight_kg", "date"],
        [1001, "QC1", "B1", datetime(2030, 1, 31, 14, 30), time(14, 31), 500, date(2030, 1, 31)],
        [1002, "QC1", "B1", MOMENT, MOMENT],
    ]
    assert read(workbook(Moves=rows, merge="F2:F3")) == [
        ("1001", "QC1", "B1", MOMENT, MOMENT + 60, 500),
        ("1002", "QC1", "B1", MOMENT, MOMENT, 500),
    ]


def test_one_of_several_lists_must_be_chosen(read):
    book = workbook(Day=[HEADER.split(","), MEANT[0]], Night=[HEADER.split(","), MEANT[1]])
    with pytest.raises(InputError, match="'Day', 'Night' all hold tasks"):
        read(book)
    assert read(book, sheet="Night") == MEANT[1:]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            ["T1", "QC1", "B1", 1, 2, "=2*12000"],
            "column 'weight_kg': the formula was saved without its result",
        ),
        ([date(2030, 3, 1), "QC1", "B1", 1, 2], "column 'id': should be text"),
    ],
)
def test_a_cell_that_a_spreadsheet_has_spoilt_is_named(read, row, message):
    with pytest.raises(InputError, match=f"row 2, {message}"):
        read(workbook(Moves=[HEADER.split(","), row]))
