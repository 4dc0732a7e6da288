"""The earlier name of `solution_checker.py`."""

import runpy
from pathlib import Path

globals().update(runpy.run_path(str(Path(__file__).with_name("solution_checker.py")), run_name=__name__))
