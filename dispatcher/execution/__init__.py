"""What to command: turns the standing plan into each vehicle's next command."""
