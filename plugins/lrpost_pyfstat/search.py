"""What PyFstat's parameters say about a search."""

import functools
import itertools
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lrpost.plugin import FstatSet, LrpostError, OwnOdds, SearchInfo, Span, recognise_sets
from lrpost.priors import Fstar0_from_pFA, pFA_from_Fstar0

_FIRST_WITHOUT_SWAP = (2, 2, 1)
_TRANSIENT_CAVEAT = (
    "the weights q describe the whole observation, not each candidate's own transient window"
)


def describe_search(
    names: Sequence[str], parameters: Mapping[str, Any], kind: str, version: str
) -> SearchInfo:
    nseg = _segments(parameters, kind)
    sets = _sets(names)
    detectors = sorted({detector for fstats in sets for detector in fstats.twoFX})
    start, end = (_number(parameters.get(key)) for key in ("minStartTime", "maxStartTime"))
    spans = {}
    segments: tuple[tuple[float, float], ...] = ()
    if start is not None and end is not None and end > start:
        spans = {"*": (Span(start, end),)}
        edges = [start + (end - start) * index / (nseg or 1) for index in range((nseg or 1) + 1)]
        segments = tuple(itertools.pairwise(edges))
    return SearchInfo(
        producer="PyFstat",
        sets=sets,
        nseg=nseg,
        own_odds=None if nseg is None else OwnOdds(_own_Fstar0sc(nseg)),
        # A semi-coherent GridSearch takes assumeSqrtSX but does not apply it.
        sqrtSX=_levels(parameters.get("assumeSqrtSX"), detectors) if nseg == 1 else None,
        spans=spans,
        segments=segments if nseg and nseg > 1 else (),
        ref_time=_number(parameters.get("tref")),
        sky_in_radians=True,
        selection="samples of an MCMC search" if "MCMC" in kind else None,
        per_detector_option="singleFstats=True",
        nseg_advice="the PyFstat header gives no nsegs",
        warnings=_swap_warning(version),
    )


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, numbers.Real) else None


def _segments(parameters: Mapping[str, Any], kind: str) -> int | None:
    if "nsegs" not in parameters:
        return 1 if "Transient" in kind or kind == "MCMCSearch" else None
    nseg = _number(parameters["nsegs"])
    if nseg is None or nseg != int(nseg) or not 1 <= nseg <= 1e6:
        raise LrpostError(f"the header's nsegs, {parameters['nsegs']!r}, is no number of segments")
    return int(nseg)


def _sets(names: Sequence[str]) -> tuple[FstatSet, ...]:
    # In a transient search log10BSGL comes from the maxima over the windows.
    scored = "maxTwoF" if "maxTwoF" in names else "twoF"
    return tuple(
        replace(
            fstats,
            kind="sum",
            own_odds="log10BSGL" if fstats.twoF == scored and "log10BSGL" in names else None,
            caveat=_TRANSIENT_CAVEAT if fstats.twoF == "maxTwoF" else None,
        )
        for fstats in recognise_sets(names)
    )


@functools.cache
def _own_Fstar0sc(nseg: int) -> float:
    """15, or the point nearest to a false-alarm probability of 1e-6 on PyFstat's grid."""
    if nseg == 1:
        return 15.0
    step = 1000 / 9999
    below = step * (nseg * Fstar0_from_pFA(1e-6, nseg) // step)
    return min(below, below + step, key=lambda F: abs(pFA_from_Fstar0(F / nseg, nseg) - 1e-6))


def _levels(value: Any, detectors: Sequence[str]) -> dict[str, float] | None:
    if value is None or not detectors:
        return None
    items = value.split(",") if isinstance(value, str) else value
    try:
        levels = [float(items)] if isinstance(items, numbers.Real) else [float(v) for v in items]
    except (TypeError, ValueError):
        return None
    if len(levels) == 1:
        levels *= len(detectors)
    return dict(zip(detectors, levels, strict=True)) if len(levels) == len(detectors) else None


def _swap_warning(version: str) -> tuple[str, ...]:
    parts = tuple(int(part) for part in re.findall(r"\d+", version.partition("+")[0])[:3])
    if parts >= _FIRST_WITHOUT_SWAP:
        return ()
    return (
        f"PyFstat {version} (before 2.2.1) could swap the detectors' twoF columns at random; "
        "priors and weights that differ between detectors may then go to the wrong one. Rerun the "
        "search with PyFstat 2.2.1 or later",
    )
