"""The quick `replace` must be the standard one in all but speed."""

import dataclasses

import pytest

from dispatcher.settings import DispatchSettings
from dispatcher.state.copying import replace
from dispatcher.state.records import LocationRecord, TaskRecord
from solver.model.problem import Vehicle


@pytest.mark.parametrize(
    ("record", "changes"),
    [
        (TaskRecord(id="T1", task=None, since=1.0), {"status": "held", "reason": "lost"}),
        (LocationRecord(id="B1"), {}),
        (Vehicle("AGV1", "B1", 0.5), {"soc": 0.4}),
        (DispatchSettings(), {"search_s": 2.0}),
    ],
)
def test_a_copy_equals_the_standard_one_and_is_frozen(record, changes):
    before = repr(record)

    copy = replace(record, **changes)

    assert copy == dataclasses.replace(record, **changes)
    assert repr(record) == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(copy, dataclasses.fields(copy)[0].name, None)


def test_a_class_that_checks_its_fields_still_does():
    with pytest.raises(ValueError, match="search_s"):
        replace(DispatchSettings(), search_s=-1)


def test_a_misspelt_field_is_an_error():
    with pytest.raises(AttributeError, match="sco"):
        replace(Vehicle("AGV1", "B1", 0.5), sco=0.4)
