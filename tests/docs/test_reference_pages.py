"""Holds the reference pages to the models. A new key needs a row in docs/configuration.md."""

import json
import re
from pathlib import Path

import pytest

from adapters.files.config import CORE_SECTIONS, OPTIONAL_SECTIONS
from adapters.files.instances import VehicleSection
from adapters.files.terminal import JunctionSection, LaneSection, LocationSection
from adapters.schema.tasks import ListedTask

DOCS = Path(__file__).parents[2] / "docs"
TABLES = {
    **CORE_SECTIONS,
    **OPTIONAL_SECTIONS,
    "terminal.locations": LocationSection,
    "terminal.junctions": JunctionSection,
    "terminal.lanes": LaneSection,
    "vehicles[]": VehicleSection,
    "tasks[]": ListedTask,
}


def documented_defaults(heading):
    page = "configuration.md" if "[]" not in heading else "files.md"
    section = (DOCS / page).read_text(encoding="utf-8").partition(f"# `{heading}`\n")[2].partition("\n#")[0]
    rows = re.findall(r"^\| (`.*?`) \|(.*?)\|", section, re.MULTILINE)
    return {key: default.strip() for keys, default in rows for key in re.findall("`(.*?)`", keys)}


@pytest.mark.parametrize("heading", TABLES)
def test_every_key_is_documented_with_its_default(heading):
    fields = {field.alias or name: field for name, field in TABLES[heading].model_fields.items()}
    documented = documented_defaults(heading)
    assert documented.keys() == fields.keys()
    for key, field in fields.items():
        if field.is_required():
            assert documented[key] == "required", key
        elif isinstance(field.default, str | int | float) and "[configured]" not in documented[key]:
            assert json.loads(documented[key].strip("`")) == field.default, key
        else:
            assert not documented[key].startswith(("`", "required")), key


def test_the_example_instance_gives_the_example_plan(cli, save, tmp_path):
    instance, shown = re.findall(
        r"```json\n(.*?)```", (DOCS / "files.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert cli("solve", save(instance), "--out", "plan.json", "--iterations", 10).code == 0
    plan, shown = json.loads((tmp_path / "plan.json").read_text()), json.loads(shown)
    assert plan.keys() == shown.keys()
    assert plan["cost"] == pytest.approx(shown["cost"], abs=0.005)
    assert (plan["routes"], plan["visits"]) == (shown["routes"], shown["visits"])
