"""The score of a simulated shift, and statistics over several."""
