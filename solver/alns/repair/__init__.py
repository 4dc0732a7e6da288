"""Repair operators: each inserts the tasks that a destroy operator took out."""
