"""Line-robust odds for the candidate tables of continuous-gravitational-wave searches."""

import importlib
from typing import TYPE_CHECKING, Any

from lrpost._version import __version__
from lrpost.errors import LrpostError, LrpostWarning

if TYPE_CHECKING:
    from lrpost.frames import read, rescore
    from lrpost.linemodel.sample import fit_lines
    from lrpost.noise.estimate import estimate_priors
    from lrpost.skymap import antenna_patterns
    from lrpost.validation.api import validate
    from lrpost.validation.synthetic import synth

__all__ = [
    "LrpostError",
    "LrpostWarning",
    "__version__",
    "antenna_patterns",
    "estimate_priors",
    "fit_lines",
    "read",
    "rescore",
    "synth",
    "validate",
]

# Loaded on first use, so that importing the package and `lrpost --help` stay light.
_HOMES = {
    "antenna_patterns": "lrpost.skymap",
    "estimate_priors": "lrpost.noise.estimate",
    "fit_lines": "lrpost.linemodel.sample",
    "read": "lrpost.frames",
    "rescore": "lrpost.frames",
    "synth": "lrpost.validation.synthetic",
    "validate": "lrpost.validation.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lrpost' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
