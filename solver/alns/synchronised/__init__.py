"""The search for routes that wait for each other at cranes and blocks."""
