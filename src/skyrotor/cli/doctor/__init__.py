"""`doctor`: examines the computer, and on request tries the motors."""
