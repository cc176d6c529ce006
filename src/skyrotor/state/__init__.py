"""The state folder: its lock, and every stored file."""
