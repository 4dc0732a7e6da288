"""Settings for the whole suite."""

import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests.support.cli import cli, instance, root, save  # noqa: F401
from tests.support.fixtures import *  # noqa: F403

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would every program that a test starts and interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every program that the tests need, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("AGV_TESTS_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report
