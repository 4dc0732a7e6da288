"""Presents scores as tables, JSON and reports."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from itertools import starmap
from typing import Any

from rich.box import SIMPLE_HEAD
from rich.table import Table

from adapters.files.instances import Scenario
from adapters.reports.content import Comparison, Report, Span, SpanKind
from adapters.simulator.comparison import Variant
from adapters.simulator.crane_results import crane_rows, cranes_to_json
from adapters.simulator.scoring.estimates import Estimate, estimate, saving
from adapters.simulator.scoring.score import Activity, Score

# A Score's attribute, and its title.
MEASURES = {
    "avoidable": "Avoidable cost",
    "empty_kwh": "Empty driving (kWh)",
    "delay_s": "Delay (s)",
    "late_tasks": "Late tasks",
    "swaps": "Swaps",
    "swap_queue_s": "Queueing to swap (s)",
    "crane_wait_s": "Crane waiting (s)",
    "moves_per_hour": "Moves an hour",
}
# These are shown only if a crane has a cycle.
CRANE_MEASURES = {
    "crane_moves_per_hour": "Moves an hour a crane",
    "ceiling": "Ceiling",
    "crane_waiting": "Crane waiting (%)",
}
# These are shown only under traffic control. Nobody counts the conflicts of ghosts.
TRAFFIC_MEASURES = {"traffic_wait_s": "Waiting for releases (s)", "conflicts": "Conflicts"}
# These are shown only if the shift has prices or a limit.
GRID_MEASURES = {
    "bill": "Bill",
    "least_bill": "Least bill",
    "charged_kwh": "Charged (kWh)",
    "peak_kw": "Peak power (kW)",
    "over_limit_s": "Over the limit (s)",
}
_COMPARED_FOR_GRID = {"bill": "Bill", "peak_kw": "Peak kW"}
_VARIED = {"mode": "Mode", "vehicles": "Vehicles", "chargers": "Chargers", "limit_kw": "Limit kW"}
_COMPARED_FOR_TRAFFIC = {"traffic_wait_s": "Traffic wait (s)", "conflicts": "Conflicts"}
_COMPARED_FOR_CRANES = {
    "crane_moves_per_hour": "Moves an hour",
    "crane_waiting": "Waiting %",
    "empty_kwh": "Empty kWh",
}
_COMPARED = {"avoidable": "Avoidable", "delay_s": "Delay (s)", "swaps": "Swaps"}
_DRAWN_AS: dict[Activity, SpanKind] = {
    "empty": "empty",
    "wait": "wait",
    "loaded": "task",
    "charge": "charge",
    "queue": "wait",
    "swap": "swap",
    "fault": "wait",
}


def _measures(*scores: Score) -> dict[str, str]:
    """The measures that suit the first score, without any that one of the scores lacks."""
    score = scores[0]
    traffic = TRAFFIC_MEASURES if score.traffic == "controlled" else {}
    grid = {} if score.bill is None else GRID_MEASURES
    measures = (CRANE_MEASURES if score.cranes else {}) | MEASURES | traffic | grid
    return {name: title for name, title in measures.items() if _all_have(scores, name)}


def _all_have(scores: Sequence[Score], name: str) -> bool:
    return all(getattr(score, name) is not None for score in scores)


def _shown(score: Score, name: str) -> float:
    """A measure in the unit of its title."""
    value: float = getattr(score, name)
    return 100 * value if name == "crane_waiting" else value


def figures(score: Score) -> dict[str, str]:
    """A score's main figures as text, by title."""
    values = {title: _shown(score, name) for name, title in _measures(score).items()}
    shown = {
        title: f"{value:,}" if isinstance(value, int) else f"{value:,.1f}" for title, value in values.items()
    }
    shown["Tasks done"] = f"{score.done:,} of {score.tasks:,}"
    if score.traffic == "ghosts":
        shown["Traffic"] = "ghosts, which pass through each other"
    if score.cancelled:
        shown["Tasks cancelled"] = f"{score.cancelled:,}"
    if score.breakdowns:
        shown["Breakdowns"] = f"{score.breakdowns:,}"
    if score.held:
        shown["Tasks held"] = f"{len(score.held):,}"
    if score.alerts:
        shown["Alerts"] = f"{sum(score.alerts.values()):,}"
    shown["Lowest charge"] = f"{score.lowest_soc:.0%}"
    if score.look_ahead_s is not None:
        shown["Look-ahead (s)"] = f"{score.look_ahead_s:g}"
    if score.rule_settings:
        shown["Settings"] = ", ".join(f"{name} {value:g}" for name, value in score.rule_settings.items())
    return shown


def labelled(policy: str, score: Score) -> str:
    """A policy's name, which says so if its vehicles passed through each other despite the scenario."""
    return f"{policy} (ghosts)" if score.traffic == "ghosts" else policy


def score_to_json(score: Score) -> dict[str, Any]:
    names = [each.name for each in fields(score) if each.name not in ("timeline", "curves")]
    stated = {name: getattr(score, name) for name in names}
    cranes = {name: getattr(score, name) if score.cranes else None for name in CRANE_MEASURES}
    stated["stalls"] = list(map(asdict, score.stalls))
    return {"avoidable": score.avoidable, **stated, "cranes": cranes_to_json(score), **cranes}


def side_by_side(scores: Mapping[str, Score]) -> Table:
    """A table of figures with one column for each named score."""
    columns = [figures(score) for score in scores.values()]
    table = Table("", box=SIMPLE_HEAD)
    for name in scores:
        table.add_column(name, justify="right")
    for title in {title: None for column in columns for title in column}:
        table.add_row(title, *(column.get(title, "") for column in columns))
    return table


def shift_report(scenario: Scenario, subtitle: str, scores: Mapping[str, Score]) -> Report:
    """Builds the report of the first score. Any others appear only in its comparison table."""
    score = next(iter(scores.values()))
    measures = _measures(*scores.values())
    rows = {title: [_shown(each, name) for each in scores.values()] for name, title in measures.items()}
    timeline, charge = {}, {}
    for vehicle in scenario.problem.vehicles:
        spans = score.timeline[vehicle.id]
        timeline[vehicle.id] = [Span(_DRAWN_AS[s.activity], s.start, s.end, s.label, s.late_s) for s in spans]
        curve = charge[vehicle.id] = [(vehicle.ready, vehicle.soc)]
        for span in spans:
            if span.start > curve[-1][0]:  # it stood idle
                curve.append((span.start, curve[-1][1]))
            curve.append((span.end, span.soc))
    return Report(
        title=scenario.name,
        subtitle=subtitle,
        figures=figures(score),
        queues=crane_rows(score),
        timeline=timeline,
        charge=charge,
        grid=score.curves,
        comparison=Comparison(list(starmap(labelled, scores.items())), rows) if len(scores) > 1 else None,
        zone=scenario.zone,
        unserved=dict.fromkeys(score.never_done, "never done") | dict.fromkeys(score.held, "held"),
    )


def comparison_table(results: Mapping[Variant, Sequence[Score]], baseline: str) -> Table:
    """A table with a row for each variant. Of its settings, only those that vary have a column."""
    varied = [name for name in _VARIED if len({getattr(v, name) for v in results}) > 1]
    table = Table(
        "Policy", *(_VARIED[name] for name in varied), box=SIMPLE_HEAD, pad_edge=False, collapse_padding=True
    )
    compared = _COMPARED
    if any(score.cranes for scores in results.values() for score in scores):
        compared = _COMPARED_FOR_CRANES | {name: _COMPARED[name] for name in ("avoidable", "swaps")}
    if any(score.traffic == "controlled" for scores in results.values() for score in scores):
        compared = compared | _COMPARED_FOR_TRAFFIC
    if any(v.chargers or scores[0].bill is not None for v, scores in results.items()):
        compared = compared | _COMPARED_FOR_GRID
    for title in (*compared.values(), "Saved %", "Unsound"):
        table.add_column(title, justify="right", overflow="fold")
    for variant, scores in results.items():
        blank = TRAFFIC_MEASURES if scores[0].traffic == "ghosts" else {}
        means = [
            estimate([_shown(s, name) for s in scores])
            if name not in blank and _all_have(scores, name)
            else None
            for name in compared
        ]
        cells = [_interval(each) for each in (*means, _saving(results, variant, baseline))]
        unsound = sum(bool(score.problems()) for score in scores)
        policy = labelled(variant.policy, scores[0])
        table.add_row(
            policy, *(str(getattr(variant, name)).removesuffix(".0") for name in varied), *cells, str(unsound)
        )
    return table


def comparison_to_json(results: Mapping[Variant, Sequence[Score]], baseline: str) -> list[dict[str, Any]]:
    return [
        {name: getattr(variant, name) for name in ("policy", *_VARIED)}
        | {name: asdict(estimate([getattr(score, name) for score in scores])) for name in _measures(*scores)}
        | {"saving_percent": (saved := _saving(results, variant, baseline)) and asdict(saved)}
        | {"runs": [score_to_json(score) for score in scores]}
        for variant, scores in results.items()
    ]


def _saving(results: Mapping[Variant, Sequence[Score]], variant: Variant, rule: str) -> Estimate | None:
    """A variant's saving against the baseline rule with the same site and fleet, if that was run too."""
    baseline = replace(variant, policy=rule, rule=None, estimated_once=False)
    return (
        saving(results[variant], results[baseline]) if baseline in results and baseline != variant else None
    )


def _interval(value: Estimate | None) -> str:
    """Formats an estimate as its mean ± its margin."""
    if value is None:
        return ""
    style = ",.0f" if abs(value.mean) >= 100 else ".1f"
    return f"{value.mean:{style}}" + ("" if value.margin is None else f"±{value.margin:{style}}")
