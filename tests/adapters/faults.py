"""A scripted vehicle that misbehaves."""

from dispatcher.state.events import VehicleReported


async def fail_until_suspended(terminal, vehicle="AGV1", **state) -> dict:
    """Answers every dispatch with a passing fault, on the external clock. Returns the alert that follows."""
    command = None
    for _ in range(20):
        if command:
            terminal.report(vehicle, command, "accepted", status="fault", **state)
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
