"""Stores the dispatcher's state in SQLite or PostgreSQL, as snapshots with a journal between them."""
