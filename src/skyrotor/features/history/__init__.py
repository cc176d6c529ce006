"""`[history]`: what happened, kept in an SQLite file in the state folder."""
