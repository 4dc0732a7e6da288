"""The earlier path of `tests.adapters.vda5050.check_schemas`."""

import runpy

runpy.run_module("tests.adapters.vda5050.check_schemas", run_name="__main__")
