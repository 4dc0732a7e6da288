"""The entry point: registers the commands, and prints an InputError as a message with no traceback."""

import importlib
import io
import pkgutil
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from adapters.cli import commands
from adapters.schema.errors import InputError

BAD_INPUT = 2


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # Typer would take it for Ctrl-D at a prompt, and say only "Aborted."
            raise RuntimeError(f"a file or a stream ended too soon: {error}") from error


def build_app() -> typer.Typer:
    """Builds the Typer application, with one command for each module in `commands`."""
    app = typer.Typer(
        cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )
    app.callback(help="Dispatch battery AGVs in a container terminal.")(lambda: None)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name.removesuffix("_"))(getattr(module, found.name))  # `import` is a keyword
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an id may hold letters that the locale's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="agv-dispatch")
    except InputError as error:
        print(f"agv-dispatch: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
