"""Conflict-free paths over the lanes. docs/traffic.md explains the method."""
