"""`[radio]`: keeps the radios tuned to the tracked target."""
