"""What happened: each module applies one kind of event to the state."""
