"""The signal level, and finding the beam by it: `peak`, `align` and `scan`."""
