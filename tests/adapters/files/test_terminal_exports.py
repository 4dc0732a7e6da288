"""Work lists as terminals export them: by crane, under other titles, with units and zones anywhere."""

import io
from datetime import datetime, timedelta, timezone

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.files.work_lists import sheets
from adapters.files.work_lists.reader import read_work_list
from adapters.schema.errors import InputError
from adapters.schema.tasks import TaskSettings
from tests.support.workbooks import workbook

NOON = 1_909_137_600  # 2030-07-01T12:00Z
CRANES = {"QC1", "QC2"}
MOVES = "Crane;Seq;Move;Block;Container\nQC1;1;DSCH;B1;C1\nQC1;2;DSCH;B12;C2\nQC2;1;LOAD;B1;C3\n"
MEANT = [("C1", "QC1", "B1", "QC1", 1), ("C2", "QC1", "B12", "QC1", 2), ("C3", "B1", "QC2", "QC2", 1)]


@pytest.fixture
def read(save):
    def read(content, zero=0.0, **options):
        settings = TaskSettings(**{"time_zone": "America/Chicago"} | options)
        context = settings.context(CRANES | {"B1", "B12"}, CRANES)
        return read_work_list(save(content, "list"), settings, context, zero)

    return read


def one(titles, cells, above="", below=""):
    return f"{above}\nid;from;to;{titles}\n{below}\nT1;QC1;B1;{cells}\n"


def with_column(text, title, *cells):
    return "".join(f"{line};{cell}\n" for line, cell in zip(text.splitlines(), (title, *cells), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        MOVES,
        MOVES.replace("Crane;Seq;Move;Block;Container", "QC No.;Sequence #;L/D;Yard Block;Container No"),
        MOVES.replace("Crane;Seq;Move;Block;Container", "POW;Order;Move Kind;Yard position;Unit Nbr"),
        MOVES.replace("DSCH", "Discharge").replace("LOAD", "l"),
        MOVES.replace("QC1;", "qc 01;").replace("QC2;", "2;"),
        MOVES.replace("B1;", "B1-2-03-4;").replace("B12;", "B12.05.1;"),
        MOVES.replace("1;1;", "1;QC1_001;").replace("1;2;", "1;QC1_002;"),
        with_column(MOVES, "Stow", 120284, "12.04.82", 140182),
        with_column(MOVES, "Vessel ETA", *["2030-07-01 06:00"] * 3),
        with_column(MOVES, "Type", "22G1", "45G1", "45R1"),
    ],
)
def test_a_cranes_list_gives_paced_moves(read, text):
    tasks = read(text)
    assert [(t.id, t.origin, t.destination, t.queue, t.seq) for t in tasks] == MEANT
    assert all(task.earliest is task.latest is None for task in tasks)


def test_a_cranes_list_may_have_a_time_or_no_sequence(read, caplog):
    timed = read(with_column(MOVES, "Est. move time (min)", 1, 2, 3))
    assert [(task.earliest, task.latest) for task in timed] == [(60, None), (120, None), (180, None)]
    assert "is read as the earliest time" in caplog.text
    plain = read("Container,Crane,Move,Block\nB,QC1,D,B1\nA,QC1,D,B1")
    assert [(task.id, task.queue, task.seq) for task in plain] == [("B", "QC1", 1), ("A", "QC1", 2)]


def test_a_restowed_container_has_two_moves(read):
    assert [task.id for task in read(MOVES.replace("C3", "C1"))] == ["C1", "C2", "C1-2"]


def test_a_sequence_without_a_queue_is_the_cranes(read):
    tasks = read("Job ID,From,To,Sequence\nV/1,QC1,B1,2\n#2,B1,QC2,1\n3,B1,B12,1")
    assert [(task.id, task.queue) for task in tasks] == [("V/1", "QC1"), ("#2", "QC2"), ("3", None)]


@pytest.mark.parametrize(
    "text",
    [
        *(
            one(title, "27,5")
            for title in ("Weight (t)", "weight_t", "Gross Wt [MT]", "VGM in tonnes", "Weight")
        ),
        *(one("weight_kg", cell) for cell in ("27.5 t", "27,500t", "27500 KG", "60627.1221 lbs")),
        one("Weight", "27500"),
        one("Weight", "27.500", below=";;;[t]"),
        one("Weight", "60627.1221", above="All weights are in pounds"),
        one("Weight;Unit", "60627.1221;LB"),
    ],
)
def test_a_weights_unit_is_honoured_wherever_it_stands(read, text):
    assert read(text)[0].weight_kg == pytest.approx(27_500, abs=0.001)


def test_a_unit_in_a_mapped_title_or_in_a_workbooks_format_counts(read):
    assert read(one("Last (t)", "27.5"), columns={"weight_kg": "Last (t)"})[0].weight_kg == 27_500
    book = openpyxl.Workbook()
    book.active.append(["id", "from", "to", "weight_kg"])
    book.active.append(["T1", "QC1", "B1", 27.5])
    book.active["D2"].number_format = '0.0 "t"'
    book.save(data := io.BytesIO())
    assert read(data.getvalue())[0].weight_kg == 27_500


@pytest.mark.parametrize(
    "text",
    [
        one("Earliest (min);Latest (min);Pickup (min)", "10;15;0,5"),
        one("earliest_min;latest;pickup_s", "10;15;30"),
        one("EarliestMin;Latest [h];pickup_s", "10;0.25;0.5 min"),
        one("earliest;latest;pickup_s", "10 min;900s;30"),
        one("earliest;latest;pickup_s", "10;15;30", below=";;;minutes;minutes;s"),
        one("earliest;latest;pickup_s", "10;15;30", above="# times in minutes"),
        one("earliest;latest;pickup_s;Time unit", "10;15;30;min"),
        one("Earliest (hhmm);Latest (hhmm);pickup_s", "0010;15;30"),
        one("Earliest (mm:ss);Latest (mm:ss);Pickup (mm:ss)", "10:00;15:00;0:30"),
    ],
)
def test_a_times_unit_is_honoured_wherever_it_stands(read, text):
    [task] = read(text)
    assert (task.earliest, task.latest, task.pickup_s) == (600, 900, 30)


@pytest.mark.parametrize(
    "text",
    [
        *(one(title, "2030-07-01 12:00") for title in ("Earliest (UTC)", "earliest_utc", "Start time GMT")),
        *(
            one(f"Earliest ({zone})", "2030-07-01 20:00")
            for zone in ("UTC+8", "+08:00", "SGT", "Asia/Singapore")
        ),
        *(
            one("earliest", f"2030-07-01 {time}")
            for time in ("14:00 CEST", "14:00 CET", "07:00 CDT", "7:00 AM")
        ),
        one("earliest", "2030-07-01T14:00:00+02:00[Europe/Berlin]"),
        one("earliest", "2030-07-01 12:00", below=";;;UTC"),
        one("earliest", "2030-07-01 14:00", above="Time zone;Europe/Berlin"),
        one("earliest", "2030-07-01 12:00") + "All times are in UTC",
        one("earliest", "2030-07-01 07:00", above="Printed at 12:00 UTC"),
        one("earliest;Time zone", "2030-07-01 17:30;+05:30"),
        one("Date (UTC);earliest", "1 Jul 2030;12:00"),
        one("date;earliest", "2030-07-01;12:00Z"),
        one("Earliest (dd/mm/yyyy hh:mm UTC)", "01/07/2030 12:00"),
        one("Earliest (epoch ms)", f"{NOON}000"),
    ],
)
def test_a_zone_is_honoured_wherever_it_stands(read, text):
    assert read(text)[0].earliest == NOON


@given(opens=st.integers(0, 1439), minutes=st.integers(0, 600), dated=st.sampled_from(["", "cell", "column"]))
def test_a_window_keeps_its_length_past_midnight(tmp_path_factory, opens, minutes, dated):
    first, last = (f"{time // 60 % 24:02}:{time % 60:02}" for time in (opens, opens + minutes))
    text = one(
        "earliest;latest;date",
        f"{'2030-07-01 ' * (dated == 'cell')}{first};{last};{'2030-07-01' * (dated == 'column')}",
    )
    (path := tmp_path_factory.mktemp("list") / "list.csv").write_text(text)
    settings = TaskSettings(time_zone="UTC")
    [task] = read_work_list(path, settings, settings.context())
    assert (task.earliest % 86_400, task.latest - task.earliest) == (60 * opens, 60 * minutes)


def test_a_time_of_day_is_on_the_day_of_a_start_at_midnight(read):
    day = datetime(2030, 7, 1, tzinfo=timezone(timedelta(hours=2)))
    assert read(one("earliest", "14:00"), zero=day)[0].earliest == NOON
    assert read(one("earliest (UTC)", "12:00"), zero=day)[0].earliest == NOON
    assert read(one("earliest", "07:00"), zero=NOON - 7 * 3600)[0].earliest == NOON
    assert read(one("earliest", "0:02:30"), zero=NOON)[0].earliest == NOON + 150


def test_numbers_that_could_be_times_of_day_get_a_note(read, caplog):
    assert read(one("earliest;latest", "1430;1475"))[0].earliest == 1430 and not caplog.text
    assert read(one("earliest;latest", "1430;1435"))[0].earliest == 1430
    assert "1435 are read as seconds; if that is 14:35" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (MOVES.replace("LOAD", "SHFT"), {}, "row 4, column 'Move': should be load or discharge"),
        (MOVES.replace("LOAD", ""), {}, "row 4, column 'Move': is missing"),
        (MOVES.replace("B12", "B7-1"), {}, "row 3, column 'Block': unknown location 'B7-1'"),
        (MOVES.replace("Move", "Was"), {}, "no column is titled 'move'"),
        (MOVES.replace("C2", "C1"), {}, "row 3, column 'Container': 'C1' is also the id in row 2"),
        (MOVES.replace("1;1;", "1;B14-1;").replace("1;2;", "1;B12-2;"), {}, "row 3, .* order is unclear"),
        (with_column(MOVES, "Wann", "9:00", "9:02", "9:00"), {}, "column 'Wann': is this earliest"),
        (one("earliest", "14:30"), {"zero": NOON}, "may be a time of day, .* --start 2030-07-01"),
        (one("earliest;latest", "12:00 UTC;14:05 CEST"), {}, "several zones, so they need dates"),
        (one("earliest", "2030-07-01 12:00", above="Time zone: Mars"), {}, "unknown time zone 'Mars'"),
        (one("earliest", "2030-07-01 12:00 IST"), {}, "several time zones are called IST"),
        (one("earliest (CET)", "2030-10-27 02:30"), {}, "comes twice"),
        (one("earliest (hhmm)", "1475"), {}, "1475 is no time of day"),
        (one("weight;uom", "1;kg") + "T2;QC1;B1;1;stone", {}, "row 5, .* cannot be in the unit 'stone'"),
    ],
    ids=lambda value: "",
)
def test_a_doubt_is_named(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_list_beyond_a_limit_is_refused_before_any_row_is_read(read, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 60)
    rows = [["id", "from", "to"], *([n, "nowhere", "B1"] for n in range(70))]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    monkeypatch.delattr(openpyxl, "load_workbook")
    for content in ("\n".join(",".join(map(str, row)) for row in rows), data.getvalue()):
        with pytest.raises(InputError, match="more than 100,000 rows"):
            read(content)
    assert len(read(MOVES + ";;;;\n" * 100)) == 3


@pytest.mark.parametrize(
    "remark",
    ["Total weight (t);50", "Gross weight (t): 50", "Berth time (h):;14", "Vessel(s): ANNA", "Units: 24 t"],
)
def test_the_unit_of_a_remarks_own_figure_is_not_the_tables(read, remark, caplog):
    (task,) = read(one("Earliest;Latest;Weight", "60;90;24000", above=remark))
    assert (task.earliest, task.weight_kg) == (60, 24000) and "are read in" not in caplog.text


def test_the_zone_of_a_remarks_own_time_is_not_the_tables(read):
    (task,) = read(one("Start", "2030-07-01 07:00", above="Report time (UTC):;2030-06-30 10:00"))
    assert task.earliest == NOON


@pytest.mark.parametrize(
    "remark",
    ["Units: pounds / UTC", "Moves (lbs) (UTC)", ";;;UTC;lb", "Weights in lb;times UTC", "Units:;lb, UTC"],
)
def test_units_may_stand_above_the_titles_or_below_the_table(read, remark, caplog):
    text = one("Start;Weight", "2030-07-01 12:00;40000", above=remark)
    for placed in (text, text.removeprefix(remark) + remark):
        (task,) = read(placed)
        assert (task.earliest, round(task.weight_kg)) == (NOON, 18144)
    assert ("weights are read in" in caplog.text) == (remark != ";;;UTC;lb")


def test_a_workbook_may_give_its_zone_on_a_cover_in_a_name_or_in_a_number_format(read):
    rows = [["id", "from", "to", "start"], ["T1", "QC1", "B1", datetime(2030, 7, 1, 12)]]
    books = (
        workbook(Info=[["Time zone", "UTC"]], Moves=rows),
        workbook(**{"Moves (UTC)": rows}),
        workbook(number_format='yyyy-mm-dd hh:mm "UTC"', Moves=rows),
    )
    assert [read(book)[0].earliest for book in books] == [NOON] * 3
    assert read(workbook(Moves=rows, Fleet=[["AGV", "Position", "Ready (UTC)"]]))[0].earliest > NOON


def test_a_workbooks_time_past_midnight_is_on_the_next_day(read):
    rows = [["id", "from", "to", "start"], ["T1", "QC1", "B1", "23:58"], ["T2", "QC1", "B1", 1.25]]
    assert read(workbook(number_format="hh:mm", Moves=rows))[1].earliest == 30 * 3600


def test_a_sheet_that_nearly_holds_tasks_is_not_left_out_in_silence(read, caplog):
    rows = [line.split(";") for line in MOVES.splitlines()]
    read(workbook(Discharge=rows, Load=[["Crane", "Seq", "Move", "Ort", "Container"]]))
    assert "only the sheet 'Discharge' is read" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "id;from;to;Shift date;Start\nA;QC1;B1;2030-03-04;23:50\nB;QC2;B1;2030-03-04;00:10",
        "id;from;to;Seq;Date;Start\nA;QC1;B1;1;2030-03-04;23:50\nB;QC1;B1;2;2030-03-04;00:10",
        "id;from;to;Seq;Start\nB;QC1;B1;2;00:10\nA;QC1;B1;1;23:50",
    ],
)
def test_a_night_shift_is_not_folded_into_one_day(read, text):
    with pytest.raises(InputError, match="may be on the day after row"):
        read(text)


def test_rows_with_their_own_dates_may_be_in_any_order(read):
    late, early = read("id;from;to;Seq;Date;Start\nA;QC1;B1;1;2030-03-04;23:50\nB;QC2;B1;2;2030-03-04;00:10")
    assert late.earliest - early.earliest == 85_200


def test_a_date_and_a_time_may_be_digits_alone(read, caplog):
    assert read(one("Date;Time (hhmmss)", "20300701;070005"))[0].earliest == NOON + 5
    read(one("Date;Time", "20300701;143000"))
    assert "'Date' is not used" in caplog.text


def test_est_at_the_start_of_a_title_is_no_zone(read):
    assert read(one("Est. move time", "2030-07-01 07:00"))[0].earliest == NOON


def test_a_column_of_am_and_pm_is_refused(read):
    with pytest.raises(InputError, match="put AM or PM in the cell"):
        read(one("Start;AM/PM", "2:30;PM"))


def test_null_is_an_empty_cell_unless_it_is_a_name(read):
    (task,) = read("id;from;to;earliest;latest\nNULL;QC1;B1;5;NULL")
    assert (task.id, task.earliest, task.latest) == ("NULL", 5, None)


@pytest.mark.parametrize(
    "text",
    [
        MOVES.replace("Seq", "Stow Seq").replace("Block", "ASC Block"),
        MOVES + "QC1 Total;;;;2\n;QC2 Total\nPage 1 of 1\n*** END OF REPORT ***\n(3 rows affected)",
        with_column(MOVES, "Weight", 24000, 24000, 24000) + ";;;;;72000",
        with_column(with_column(MOVES, "From", 120482, 120484, "B1-01"), "To", "B1-02", "B12-01", 140182),
        "POW;Seq;Move Kind;From Position;To Position;Unit Nbr\nQC1;1;DSCH;V-X1-120482;Y-CT1-B1.12.A.1;C1\n"
        "QC1;2;DSCH;V-X1-120484;B12.01.A.1;C2\nQC2;1;LOAD;Y-CT1-B1.14.A.1;V-X1-140182;C3",
    ],
)
def test_reports_may_have_footers_and_slots(read, text):
    assert [(t.id, t.origin, t.destination, t.queue, t.seq) for t in read(text)] == MEANT


@pytest.mark.parametrize("row", ["QC1;3;DSCH;;C4", ";;;;C4", "QC1;3;DSCH;;C4 (UTC)"])
def test_a_row_that_lacks_an_end_is_no_footer(read, row):
    with pytest.raises(InputError, match="row 5"):
        read(MOVES + row)
