"""What happened: the handlers of events, and the helpers that they share."""
