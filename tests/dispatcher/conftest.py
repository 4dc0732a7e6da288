import pytest

from tests.dispatcher.harness import Harness


@pytest.fixture
def harness():
    """Vehicle `near` stands at the pick-up of the usual task, and `far` at the other crane."""
    harness = Harness()
    harness.report("near", location="QC1")
    harness.report("far", location="QC2")
    return harness
