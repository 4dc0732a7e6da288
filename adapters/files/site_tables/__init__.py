"""Reads locations, vehicles and a distance matrix from CSV files or sheets of their own."""
