"""Point an az/el antenna at satellites, the Moon, the Sun and the planets.

The public Python interface is `skyrotor.api`. Every other module may change between releases.
"""

__version__ = "0.3.0"
