"""Shaft angles turned into pulses. Knows nothing of the sky."""
