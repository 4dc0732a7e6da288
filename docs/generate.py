"""Writes the pages that are made from the code: `python -m docs.generate`."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

import griffe

import solver
from dispatcher.state.life_cycles import COMMAND_TRANSITIONS, TASK_TRANSITIONS, Transitions
from solver import warmup

DOCS = Path(__file__).parent
API = {
    "Functions": (solver.solve, solver.evaluate, warmup.compile_kernels, warmup.is_compiled),
    "The problem": (solver.Problem, solver.Task, solver.Vehicle, solver.Outlook),
    "The site": (
        *(solver.Site, solver.Terminal, solver.Location, solver.Junction, solver.Lane),
        *(solver.Fleet, solver.Energy, solver.Costs, solver.Tariff, solver.Traffic),
    ),
    "The plan": (solver.Plan, solver.Stop, solver.Visit, solver.CostBreakdown, solver.Statistics),
    "Errors": (solver.InvalidProblem, solver.BrokenRule),
}


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _type(annotation: Any) -> str:
    text = re.sub(r"\b[a-z_.]+\.(?=[A-Z])", "", inspect.formatannotation(annotation))
    return text.replace("|", "\\|")


def _default(parameter: inspect.Parameter, owner: Any) -> str:
    value = parameter.default
    for field in fields(owner) if is_dataclass(owner) else ():
        if field.name == parameter.name and field.default_factory is not MISSING:
            value = field.default_factory()
    if value is parameter.empty:
        return "required"
    return f"`{type(value).__name__}()`" if is_dataclass(value) else f"`{value!r}`"


def _table(thing: Any, described: dict[str, str]) -> Iterator[str]:
    """Raises KeyError for a field or an argument that the docstring leaves out."""
    parameters = inspect.signature(thing).parameters.values()
    yield f"| {'field' if is_dataclass(thing) else 'argument'} | type | default | meaning |"
    yield "|---|---|---|---|"
    for each in parameters:
        cells = f"`{each.name}`", f"`{_type(each.annotation)}`", _default(each, thing), described[each.name]
        yield f"| {' | '.join(cells)} |"
    for name, member in vars(thing).items():
        if isinstance(member, property):
            yield f"| `{name}` | property | | {_one_line(member.__doc__ or '')} |"


def _describe(thing: Any) -> Iterator[str]:
    module = "solver" if thing.__name__ in solver.__all__ else thing.__module__
    yield f"### `{module}.{thing.__name__}`"
    described: dict[str, str] = {}
    endings = []
    for section in griffe.Docstring(thing.__doc__).parse("google", warnings=False):
        kind = section.kind.value
        if kind == "text":
            yield section.value
        elif kind in ("attributes", "parameters"):
            described = {entry.name: _one_line(entry.description) for entry in section.value}
        elif kind == "returns":
            endings += [f"**Returns:** {_one_line(entry.description)}" for entry in section.value]
        elif kind == "raises":
            endings += [
                f"**Raises** `{each.annotation}`: {_one_line(each.description)}" for each in section.value
            ]
    if is_dataclass(thing) or inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters.values()
        if parameters:
            yield "\n".join(_table(thing, described))
        if by_keyword := [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]:
            which = "All" if len(by_keyword) == len(parameters) else f"Those from `{by_keyword[0]}` on"
            yield f"{which} are keyword-only."
    yield from endings


def api() -> str:
    listed = {thing.__name__ for things in API.values() for thing in things}
    if missing := set(solver.__all__) - listed:
        raise LookupError(f"{min(missing)} is exported, but has no place in API")
    parts = []
    for heading, things in API.items():
        parts += [f"## {heading}", *(part for thing in things for part in _describe(thing))]
    return "\n\n".join(parts)


def life_cycle(table: Transitions[Any]) -> str:
    steps = [(old, new, cause) for old, following in table.items() for new, cause in following.items()]
    diagram = [f"    {old or '[*]'} --> {new}" for old, new, _ in steps]
    rows = [f"| {f'`{old}`' if old else 'new'} | `{new}` | {cause} |" for old, new, cause in steps]
    header = ["| from | to | when |", "|---|---|---|"]
    return "\n".join(
        ["```mermaid", "stateDiagram-v2", "    direction LR", *diagram, "```", "", *header, *rows]
    )


def pages() -> dict[Path, str]:
    """Each page as it should be. Only the parts between its `generated` comments are replaced."""
    parts = {
        "api": api(),
        "task": life_cycle(TASK_TRANSITIONS),
        "command": life_cycle(COMMAND_TRANSITIONS),
    }
    marked = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return {
        page: marked.sub(
            lambda found: f"{found[1]}\n{parts[found[2]]}\n\n{found[3]}", page.read_text("utf-8")
        )
        for page in (DOCS / "api.md", DOCS / "life-cycles.md")
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
