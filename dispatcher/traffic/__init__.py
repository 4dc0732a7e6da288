"""Keeps vehicles apart: plans each one's way over the lanes, and releases it a few nodes ahead."""
