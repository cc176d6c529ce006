"""The controller and its modes, the schedule, and saved state."""
