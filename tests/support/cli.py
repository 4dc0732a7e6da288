"""Runs commands as a user would, in a folder of their own."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from adapters.cli.main import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, which spares each test the imports."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["agv-dispatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return Outcome(end.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def save(tmp_path):
    def save(content, name="input.json", encoding="utf-8"):
        if not isinstance(content, str | bytes):
            content = json.dumps(content, ensure_ascii=False)
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def instance(root):
    """The content of the smallest benchmark instance, for a test to change."""
    return json.loads((root / "benchmarks/data/instances/S1.json").read_text())
