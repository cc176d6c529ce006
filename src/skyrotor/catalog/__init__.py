"""Element files and downloads, turned into targets."""
