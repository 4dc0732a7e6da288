"""What the entry point makes of errors that no command expects."""

import pytest


def test_an_end_of_file_is_not_taken_for_the_user_giving_up(cli, save, instance, monkeypatch):
    def run_dry():
        raise EOFError("Ran out of input")

    monkeypatch.setattr("solver.warmup.compile_kernels", run_dry)
    monkeypatch.setattr("solver.warmup.is_compiled", lambda: False)
    with pytest.raises(RuntimeError, match="ended too soon: Ran out of input"):
        cli("solve", save(instance), "--out", "plan.json")
