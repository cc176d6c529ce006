"""`[alerts]`: calls the owner when the station needs them."""
