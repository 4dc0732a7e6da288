"""Adaptive large neighbourhood search. `alns.py` is the loop, and `operators.py` lists its operators."""
