"""`measure`: what a home-made axis's gearing, backlash and top speed really are."""
