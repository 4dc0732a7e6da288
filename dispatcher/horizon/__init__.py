"""What to plan: forecasts, the rolling horizon as a solver problem, and the search on it."""
