"""Navigation for autonomous underwater vehicles.

Inside the package the world is north-east-down, the body is forward-right-down (`frd`), the
`level` frame is the body with roll and pitch taken out, units are SI and radians, and heading is
clockwise from true north. A sigma is one standard deviation on one axis.

Only the names in `__all__` here are public; the modules below are internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
