import math
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from adapters.schema.tasks import TaskModel, TaskSettings, task_to_json
from adapters.schema.validation import describe

TASK = {"id": "T1", "from": "QC1", "to": "B1", "earliest": 10, "latest": 2e9}
NEW_YEAR = 1_893_456_000  # 2030-01-01T00:00Z


def read(changes, **settings):
    context = TaskSettings(**settings).context({"QC1", "B1"})
    return TaskModel.model_validate(TASK | changes, context=context).to_task()


def refusal(changes, **settings):
    with pytest.raises(ValidationError) as error:
        read(changes, **settings)
    return describe(error.value)


@pytest.mark.parametrize(
    "spelling",
    [NEW_YEAR, str(NEW_YEAR), "2030-01-01T00:00:00Z", "2030-01-01t00:00:00.000z", "2030-01-01 01:00+01:00"],
)
def test_every_spelling_of_a_time_is_the_same_time(spelling):
    assert read({"earliest": spelling}).earliest == NEW_YEAR


def test_a_time_with_no_offset_is_in_the_configured_zone():
    assert read({"earliest": "2030-01-01T08:00"}, time_zone=ZoneInfo("Asia/Shanghai")).earliest == NEW_YEAR


@pytest.mark.parametrize(
    ("time", "cause"), [("2030-10-27T02:30", "comes twice"), ("2030-03-31T02:30", "does not exist")]
)
def test_a_local_time_in_the_change_of_clocks_is_refused(time, cause):
    assert cause in refusal({"earliest": time}, time_zone="Europe/Berlin")


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("weight_kg", math.nan, "finite"),
        ("weight_kg", "inf", "finite"),
        ("weight_kg", -1, "greater than or equal to 0"),
        ("weight_kg", True, "should be a number, not true"),
        ("weight_kg", "heavy", "should be a number, not 'heavy'"),
        ("weight_kg", 10**400, "should be a"),
        ("earliest", math.nan, "finite"),
        ("earliest", "nan", "finite"),
        ("earliest", 10**400, "too large"),
        ("earliest", True, "should be seconds"),
        ("earliest", "2030-01-01T14.30Z", "neither seconds nor"),
        ("earliest", "soon", "neither seconds nor"),
        ("earliest", "2030-01-01T00:00", "no time zone is configured"),
        ("latest", NEW_YEAR * 1000, "milliseconds"),
        ("from", "QC9", "unknown location 'QC9'"),
        ("to", None, "is missing"),
        ("seq", 1.5, "whole number"),
        ("rev", -1, "greater than or equal to 0"),
        ("id", " ", "empty"),
        ("id", "x" * 201, "at most 200"),
        *(("from", f"a{character}b", "cannot hold") for character in "/+#"),
        *(("id", f"a{character}b", "cannot hold") for character in "\0\n\x1b\x7f\x85\ud800\uffff"),
    ],
    ids=ascii,
)
def test_a_bad_value_is_refused_with_its_field_and_cause(field, value, cause):
    message = refusal({field: value})
    assert message.startswith(f"{field}: ")
    assert cause in message
    assert message.isprintable()
    assert len(message) < 200


def test_a_window_that_ends_before_it_starts_is_refused():
    assert "latest is 4 s before earliest" in refusal({"latest": 6})


def test_numbers_in_quotes_and_numeric_ids_are_taken_and_unknown_fields_ignored():
    task = read({"id": 17, "weight_kg": "24000.5", "seq": "3", "vessel": "Aurora"})
    assert (task.id, task.weight_kg, task.seq) == ("17", 24000.5, 3)


def test_configured_defaults_fill_only_what_a_task_leaves_out():
    task = read({"pickup_s": 0, "drop_s": None}, pickup_s=41, drop_s=42)
    assert (task.weight_kg, task.pickup_s, task.drop_s) == (TaskSettings().weight_kg, 0, 42)


def test_a_written_task_reads_back():
    task = read({"delay_per_s": 0, "queue": "QC1", "seq": 0})
    assert TaskModel.model_validate(task_to_json(task)).to_task() == task
