"""`agv-dispatch run`: starts the daemon."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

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
    from adapters.settings.daemon import DaemonSettings, load_settings

    terminal = read_config(config)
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
    if terminal.site.terminal.lanes is not None:
        _log_layout_faults(terminal.site, settings.log_level)
    run_until_signalled(terminal, settings)


def _log_layout_faults(site: "Site", log_level: str) -> None:
    import structlog

    from adapters.cli.logs import configure_logs
    from adapters.files.lane_checks import lane_findings

    if faults := [finding.text for finding in lane_findings(site) if not finding.is_note]:
        configure_logs(log_level)
        for fault in faults:
            structlog.get_logger().warning("layout_fault", reason=fault)
