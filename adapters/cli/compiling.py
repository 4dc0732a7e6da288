"""Compiles the solver's kernels on first use, and tells the user why there is a wait."""

import sys


def compile_with_notice() -> None:
    from solver import warmup

    if not warmup.is_compiled():
        print("Compiling the search. This happens once, and can take a minute.", file=sys.stderr)
    warmup.compile_kernels()  # also from the cache, so that its warnings come before any progress bar
