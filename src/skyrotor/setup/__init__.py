"""What is known with no daemon: the setup, its passes, their plans, and the sightings."""
