"""Navigation for autonomous underwater vehicles.

Inside the package the world is north-east-down, the body is forward-right-down (`frd`), the
`level` frame is the body with roll and pitch taken out, units are SI and radians, and heading is
clockwise from true north. A sigma is one standard deviation on one axis.

Only the names in `__all__` here are public; the modules below are internal.
"""

from typing import TYPE_CHECKING, Any

from auv_nav.errors import InputError

if TYPE_CHECKING:
    from auv_nav.api import Log, Result, Track, navigate, read_log

__version__ = "0.1.0"
__all__ = ["InputError", "Log", "Result", "Track", "__version__", "navigate", "read_log"]


def __getattr__(name: str) -> Any:
    """On demand, so that a node or `--help` imports only what it needs."""
    if name not in __all__:
        raise AttributeError(f"module 'auv_nav' has no attribute '{name}'")
    from auv_nav import api

    return getattr(api, name)
