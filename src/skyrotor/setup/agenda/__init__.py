"""The agenda: a pure choice of what to track when."""
