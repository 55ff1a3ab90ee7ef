"""Line-robust odds for the candidate tables of continuous-gravitational-wave searches."""

import importlib
from typing import TYPE_CHECKING, Any

from lrpost._version import __version__
from lrpost.errors import LrpostError, LrpostWarning

if TYPE_CHECKING:
    from lrpost.frames import read, rescore

__all__ = [
    "LrpostError",
    "LrpostWarning",
    "__version__",
    "read",
    "rescore",
]

# Loaded on first use, so that importing the package and `lrpost --help` stay light.
_HOMES = {
    "read": "lrpost.frames",
    "rescore": "lrpost.frames",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lrpost' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
