"""Sky directions turned into shaft angles. Pure: no I/O, no clock, no config."""
