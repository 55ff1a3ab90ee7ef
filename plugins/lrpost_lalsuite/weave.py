"""Weave's FITS results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lrpost.plugin import (
    FitsFile,
    Format,
    FstatSet,
    InputFile,
    LrpostError,
    OwnOdds,
    SearchInfo,
    Span,
    Table,
    recognise_sets,
)
from lrpost_lalsuite.arguments import Arguments, noise_levels


class Weave(Format):
    def identify(self, file: InputFile) -> bool:
        if file.kind != "fits":
            return False
        start = file.head.find(b"PROGNAME=")
        return start >= 0 and b"Weave" in file.head[start : start + 80]

    def open(self, file: InputFile) -> Sequence[Table]:
        fits = FitsFile(file)
        header = fits.header
        if "WeaveSetup" in str(header.get("PROGNAME")):
            raise LrpostError(
                "this is a Weave setup file, without candidates; give Weave's --output-file"
            )
        arguments = Arguments(
            {
                card.keyword[len("PROGARG ") :]: str(card.value)
                for card in header.cards
                if card.keyword.upper().startswith("PROGARG ")
            },
            # WeaveConcat records its own options in place of the search's.
            complete=str(header.get("PROGNAME")).endswith("Weave"),
        )
        toplists = [name for name in fits.hdus if name.lower().endswith("toplist")]
        _check_whole(fits, arguments, toplists)
        info = _describe(fits, arguments)
        tables = [fits.table(name, info) for name in toplists]
        for table in tables:
            table.info = replace(table.info, sets=_sets(table.names))
        return tables


def _check_whole(fits: FitsFile, arguments: Arguments, toplists: Sequence[str]) -> None:
    """A file that was cut between two tables is valid FITS."""
    announced = [name for name in str(fits.header.get("TOPLISTS", "")).split(",") if name]
    missing = len(toplists) < max(1, len(announced))
    if missing or (arguments.flag("segment-info") and "segment_info" not in fits.hdus):
        raise LrpostError(
            "the FITS file is truncated: it lacks tables that its header announces (it has "
            f"{', '.join(fits.hdus) or 'none'})"
        )


def _sets(names: Sequence[str]) -> tuple[FstatSet, ...]:
    sets = []
    for fstats in recognise_sets(names):
        if not fstats.twoF.startswith("max2F"):  # the loudest segment alone
            own = "log10BSGL_rec" if fstats.twoF.endswith("_rec") else "log10BSGL"
            sets.append(replace(fstats, own_odds=own if own in names else None))
    return tuple(sets)


def _describe(fits: FitsFile, arguments: Arguments) -> SearchInfo:
    header = fits.header
    detectors = tuple(
        str(header[key]) for key in (f"DETECT{n}" for n in range(1, 11)) if key in header
    )
    Fstar0sc = arguments.number("lrs-Fstar0sc")
    oLGX = arguments.per_detector(detectors, "lrs-oLGX")
    nseg = header.get("NSEGMENT", header.get("SEGMENTS"))
    levels = arguments.per_detector(detectors, "Fstat-assume-sqrtSX", "sft-noise-sqrtSX")
    info = SearchInfo(
        producer="Weave",
        detectors=detectors,
        nseg=None if nseg is None else int(nseg),
        Fstar0sc=Fstar0sc,
        oLGX=oLGX,
        own_odds=OwnOdds(Fstar0sc or 0.0, oLGX, True) if arguments.complete else None,
        sqrtSX=noise_levels(levels),
        Tsft=arguments.number("sft-timebase"),
        ref_time=float(header["DATE-OBS GPS"]) if "DATE-OBS GPS" in header else None,
        sky_in_radians=True,
        selection="a Weave toplist",
        per_detector_option="--extra-statistics=sum2F,sum2F_det",
        nseg_advice="Weave records the counts only with --segment-info",
    )
    if "segment_info" in fits.hdus:
        info = _with_segments(info, fits.columns("segment_info"))
    return info


def _with_segments(info: SearchInfo, columns: Mapping[str, Any]) -> SearchInfo:
    def times(name: str) -> Any:
        return columns[f"{name}_s"] + 1e-9 * columns[f"{name}_ns"]

    segments = tuple(
        zip(times("segment_start").tolist(), times("segment_end").tolist(), strict=True)
    )
    if not all(f"sft_count_{detector}" in columns for detector in info.detectors):
        return replace(info, segments=segments)
    spans = {}
    for detector in info.detectors:
        counts = columns[f"sft_count_{detector}"]
        first, last = times(f"sft_first_{detector}"), times(f"sft_last_{detector}")
        # The SFT length is not recorded; the spacing of the SFTs bounds it.
        spacing = np.where(counts > 1, (last - first) / np.maximum(counts - 1, 1), np.inf)
        ends = last + np.minimum(spacing, info.Tsft or 1800.0)
        spans[detector] = tuple(
            Span(float(first[i]), float(ends[i]), int(counts[i])) for i in np.flatnonzero(counts)
        )
    nsegX = {detector: len(own) for detector, own in spans.items()}
    return replace(info, nsegX=nsegX, spans=spans, segments=segments)
