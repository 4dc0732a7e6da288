"""Import paths of earlier releases, which keep working. New code does not use them."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

from solver.model import evaluation, plan, problem, site


def forward(old_path: str, module: ModuleType, **old_names: object) -> None:
    """Makes `old_path` importable, with the contents of `module` and any names that it has since lost."""
    alias = sys.modules[old_path] = ModuleType(old_path, module.__doc__)
    vars(alias).update({name: value for name, value in vars(module).items() if name[0] != "_"}, **old_names)
    alias.__spec__ = ModuleSpec(old_path, loader=None)
    package, _, name = old_path.rpartition(".")
    setattr(sys.modules[package], name, alias)


forward("solver.evaluation", evaluation)
forward("solver.plan", plan, Cost=plan.CostBreakdown)
forward("solver.problem", problem)
forward("solver.site", site)
