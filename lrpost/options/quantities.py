"""The kinds of option value that are physical quantities: times, sky positions and SNRs."""

import math
import re
from dataclasses import dataclass

from lrpost.errors import LrpostError, excerpt
from lrpost.options.kinds import Kind
from lrpost.options.parsers import as_list, float_or_none, number, pair

# As GPS times these would all lie in the year 1980, long before any detector took data.
_OTHER_WAYS_TO_COUNT_TIME = (
    (1980, 2200, "a year"),
    (44_244, 80_000, "a modified Julian date"),
    (2_444_244, 2_480_000, "a Julian date"),
    (19_800_101, 22_001_231, "a date"),
)
_LARGEST_SNR = 1e6


def _gps_time(value: object, option: str) -> float:
    from lrpost.physics.gps_time import gps_from_mjd, to_gps

    marked = re.fullmatch(r"([\d.e+]+)\s*(GPS|MJD)", str(value).strip(), re.I)
    amount = float_or_none(marked[1] if marked else value)
    if marked and amount is not None:
        value = gps_from_mjd(amount) if marked[2].upper() == "MJD" else amount
    elif amount is not None:
        for low, high, meaning in _OTHER_WAYS_TO_COUNT_TIME:
            if low <= amount <= high:
                raise LrpostError(
                    f"{option}: {value} looks like {meaning}, not GPS seconds; write the date as "
                    "2019-04-01T15:00:00, or add the unit as in 58574.625MJD or 1238166018GPS"
                )
    try:
        return to_gps(value)
    except LrpostError as error:
        raise LrpostError(f"{option}: {error.cause}") from None


def _radians(angle: object, sexagesimal_unit: str, option: str) -> float:
    """A bare number is in radians; ``06:00:00`` is in `sexagesimal_unit`."""
    if not hasattr(angle, "unit") and (radians := float_or_none(angle)) is not None:
        return radians
    from astropy.coordinates import Angle

    unmarked = isinstance(angle, str) and re.fullmatch(r"[-+]?\d+([: ]\d+){1,2}(\.\d*)?", angle)
    try:
        return float(Angle(angle, sexagesimal_unit if unmarked else None).radian)
    except (TypeError, ValueError):
        raise LrpostError(f"{option}: {excerpt(str(angle))} is not an angle") from None


def _sky_position(value: object, option: str) -> tuple[float, float]:
    if icrs := getattr(value, "icrs", None):
        value = icrs.ra, icrs.dec
    if len(angles := as_list(value)) == 2:
        value = _radians(angles[0], "hourangle", option), _radians(angles[1], "deg", option)
    alpha, delta = pair(value, option, "ALPHA,DELTA in radians or as 06:00:00,-30:00:00")
    if abs(alpha) > 2 * math.pi + 1e-4 or abs(delta) > math.pi / 2 + 1e-4:
        raise LrpostError(
            f"{option} takes radians, or angles such as 90deg,-30deg; ({alpha:g}, {delta:g}) is "
            "not on the sky"
        )
    return alpha, delta


@dataclass(frozen=True)
class SnrRange:
    """A fixed SNR if `low` equals `high`, else a range that is uniform or log-uniform."""

    low: float
    high: float
    logarithmic: bool = True


def _snr(value: object, option: str) -> SnrRange:
    """``6``, ``3:100`` (log-uniform) or ``uniform:3:10``."""
    if match := re.fullmatch(r"(?:(log-?uniform|log|uniform):)?([^:]+):([^:]+)", str(value)):
        logarithmic = match[1] != "uniform"
        low, high = number(match[2], option, zero=not logarithmic), number(match[3], option)
    else:
        low = high = number(value, option, zero=True)
        logarithmic = True
    if not low <= high <= _LARGEST_SNR:
        raise LrpostError(f"{option}: {value} must run upwards and stay below {_LARGEST_SNR:g}")
    return SnrRange(low, high, logarithmic)


GPS_TIME = Kind(_gps_time, "float, str, datetime or astropy Time")
SKY_POSITION = Kind(_sky_position, "pair of floats, str or SkyCoord")
SNR = Kind(_snr, "float or str")
