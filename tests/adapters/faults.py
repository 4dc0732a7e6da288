"""A scripted vehicle that misbehaves."""

from dispatcher.state.events import VehicleReported


async def fail_until_suspended(terminal, vehicle="AGV1", **state) -> dict:
    """Fails every dispatch on the external clock, and returns the alert that this raises."""
    command = None
    for _ in range(20):
        terminal.report(vehicle, command, "failed", **state)
        await terminal.step(6)
        if alerts := terminal.probe.seen("alerts", kind="vehicle_suspended"):
            return alerts[0]
        command = next(reversed(terminal.commands(vehicle, type="dispatch")), None)
    raise AssertionError(f"{vehicle} was not suspended")


def report_errors(monkeypatch) -> list[str]:
    """Native states have no field for errors. This adds to each whatever the returned list then holds."""
    errors = []
    monkeypatch.setattr(
        "adapters.mqtt.vehicles.VehicleReported",
        lambda **state: VehicleReported(errors=tuple(errors), **state),
    )
    return errors
