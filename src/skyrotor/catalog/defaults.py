"""Constants that the config needs without importing the readers."""

# As OMM: CelesTrak leaves catalogue numbers over 99999 out of its TLE files.
DEFAULT_SOURCE = "https://celestrak.org/NORAD/elements/gp.php?GROUP=amateur&FORMAT=JSON"

MAX_SOURCE_BYTES = 100_000_000
