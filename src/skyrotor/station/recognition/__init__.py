"""Telling from a client's positions which target it follows.

A client such as Gpredict sends only azimuths and elevations, one at a time. If we can tell which
target they belong to, its whole pass can be planned: on the right winding, and without lag.

Read `matching` first: it tests one target, and defines the terms. `candidates` searches the
catalogue, and `recogniser` decides when to search. `activities/predicting.py` uses the result.
"""
