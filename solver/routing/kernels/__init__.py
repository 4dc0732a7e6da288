"""The compiled parts of the router."""
