"""Features watch the station, tell the outside world, or give the commands that a person could."""
