"""HiGHS under a time limit that also covers the building of the model."""

import time
from typing import Any, TypeAlias

import highspy

Linear: TypeAlias = Any  # a variable, an expression or a constraint of highspy

COST_TOLERANCE = 1e-4


class Unfinished(Exception):
    """The time limit has passed, or HiGHS has given up."""


class Infeasible(Exception):
    """The model has no solution under its ceiling."""


def seconds_until(end: float) -> float:
    if (seconds := end - time.monotonic()) <= 0:
        raise Unfinished
    return seconds


class HighsModel:
    """A HiGHS model that raises Unfinished once its time is up."""

    def __init__(self, end: float) -> None:
        """`end` is on the monotonic clock."""
        self.end = end
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("mip_abs_gap", COST_TOLERANCE / 10)

    def require(self, constraint: Linear) -> None:
        seconds_until(self.end)
        # Not addConstr, which raises when HiGHS drops a coefficient that is mere rounding error.
        columns, values = constraint.unique_elements()
        if self.highs.addRow(*constraint.bounds, len(columns), columns, values) == highspy.HighsStatus.kError:
            raise Unfinished

    def solve_linear(self) -> float:
        """The optimal value."""
        # For a linear programme, HiGHS counts the limit over all runs of the model.
        if not self._run(self.highs.getRunTime() + seconds_until(self.end)):
            raise Unfinished
        return float(self.highs.getObjectiveValue())

    def solve_integer(self, ceiling: float) -> tuple[float, list[float] | None]:
        """A lower bound and the best solution found, by the time limit. Above `ceiling`, neither matters."""
        self.highs.setOptionValue("objective_bound", ceiling + COST_TOLERANCE)
        self._run(seconds_until(self.end))
        info = self.highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return min(ceiling, info.mip_dual_bound), self.highs.getSolution().col_value if found else None

    def _run(self, time_limit: float) -> bool:
        self.highs.setOptionValue("time_limit", time_limit)
        self.highs.run()
        status, known = self.highs.getModelStatus(), highspy.HighsModelStatus
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible, known.kModelEmpty):
            raise Infeasible
        if status not in (known.kOptimal, known.kTimeLimit):
            raise Unfinished
        return bool(status == known.kOptimal)
