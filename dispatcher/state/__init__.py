"""What the core remembers, what goes in and comes out, and the one way to change it."""
