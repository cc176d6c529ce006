"""`[mqtt]`: sends the status and the events to a broker, and may take commands from it."""
