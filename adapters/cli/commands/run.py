"""`agv-dispatch run`: starts the daemon."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from adapters.schema.errors import InputError

if TYPE_CHECKING:
    from solver.model.site import Site


def run(
    config: Annotated[Path, Option(envvar="AGV_DISPATCH_CONFIG", help="The terminal, in TOML or JSON.")],
    broker: Annotated[
        str | None,
        Option(metavar="URL", help="mqtt://HOST:PORT or mqtts://. Default: mqtt://127.0.0.1:1883."),
    ] = None,
    state: Annotated[
        str | None, Option(metavar="DIR", help="A directory, or a PostgreSQL URL. Default: agv-state.")
    ] = None,
    http: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Serve metrics, health and the console here.")
    ] = None,
    clock: Annotated[
        str | None, Option(metavar="wall|external", help="With external, a simulator owns time.")
    ] = None,
    vehicles: Annotated[
        str | None, Option(metavar="native|vda5050", help="The protocol that the vehicles speak.")
    ] = None,
    prefix: Annotated[str | None, Option(help="Of every topic. Default: terminal/v1.")] = None,
) -> None:
    """Dispatch a terminal over MQTT, until SIGTERM or Ctrl-C."""
    from adapters.cli.daemon import run_until_signalled
    from adapters.files.config import read_config
    from adapters.files.large_terminals import check_all_usable
    from adapters.files.located import located
    from adapters.settings.daemon import DaemonSettings, load_settings

    terminal = read_config(config)
    with located(config, "terminal.locations"):
        check_all_usable(terminal.site)
    settings = load_settings(
        DaemonSettings,
        terminal.section(DaemonSettings),
        broker=broker,
        state=state,
        http=http,
        clock=clock,
        vehicles=vehicles,
        prefix=prefix,
    )
    if settings.vehicles == "vda5050" and not terminal.has_coordinates:
        raise InputError(f"{config}: terminal.locations: VDA 5050 orders need the x and y of every location")
    _log_warnings(terminal.site, settings.log_level)
    run_until_signalled(terminal, settings)


def _log_warnings(site: "Site", log_level: str) -> None:
    import structlog

    from adapters.cli.inputs import lane_faults
    from adapters.cli.logs import configure_logs
    from adapters.files.sanity_checks import warnings_for_site_and_tasks
    from solver.model.problem import Problem

    problem = Problem(site, (), ())
    warnings = [("config_warning", text) for text in warnings_for_site_and_tasks(problem)]
    warnings += [("layout_fault", text) for text in lane_faults(problem)]
    if warnings:
        configure_logs(log_level)
    for event, text in warnings:
        structlog.get_logger().warning(event, reason=text)
