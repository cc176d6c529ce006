"""The ways in: console, EasyComm, GS-232, rotctld and the web."""
