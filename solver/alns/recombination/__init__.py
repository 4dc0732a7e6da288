"""Builds a plan from whole routes that the search has met, by set partitioning."""
