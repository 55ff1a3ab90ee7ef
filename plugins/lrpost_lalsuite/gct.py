"""HierarchSearchGCT's toplists."""

import re
from dataclasses import replace

from lrpost.plugin import LrpostError, OwnOdds, SearchInfo, TextFormat, TextLayout
from lrpost_lalsuite.arguments import Arguments, fstat_set, noise_levels

_SIGNATURE = re.compile(r"(argv\[0\]|cmdline):\s*\S*HierarchSearchGCT")
# Best first; all are averages, also in the spelling of 2012 without brackets. LV, LRS and LR, the
# forerunners of log10BSGL, had other priors and normalisations and are not checked.
_SETS = (
    ("<2Fr>", "<2Fr_{}>", "log10BSGLr"),
    ("2Fr", "2Fr_{}", "log10BSGLr"),
    ("<2F>", "<2F_{}>", "log10BSGL"),
    ("2F", "2F_{}", "log10BSGL"),
)


class HierarchSearchGCT(TextFormat):
    done_marker = "DONE"

    def identify_header(self, layout: TextLayout) -> bool:
        if layout.header_row is None and {"freq", "nc"} <= set(layout.names):
            return bool({"<2F>", "2F"} & set(layout.names))
        return any(map(_SIGNATURE.match, layout.comments))

    def describe(self, layout: TextLayout) -> SearchInfo:
        if not any(twoF in layout.names for twoF, _, _ in _SETS):
            raise LrpostError(
                "this HierarchSearchGCT output does not name its columns, which are averages; give "
                "--format generic --columns mean2F=N,mean2F_H1=N,... and --nseg"
            )
        arguments = Arguments.from_argv(layout.comments)
        sets = tuple(
            replace(fstat_set(layout.names, twoF, pattern, own), kind="mean")
            for twoF, pattern, own in _SETS
            if twoF in layout.names
        )
        detectors = tuple(dict.fromkeys(detector for fstats in sets for detector in fstats.twoFX))
        Fstar0sc = arguments.number("Fstar0sc", "Fstar0")
        oLGX = arguments.per_detector(detectors, "oLGX")
        own_odds = OwnOdds(Fstar0sc or 0.0, oLGX, not arguments.flag("BSGLlogcorr"))
        segment_list, at_most = arguments.text("segmentList"), arguments.number("nStacksMax")
        advice = "its header records neither"
        if segment_list:
            advice = f"the search used --segmentList={segment_list}"
        elif at_most:
            advice = f"the search's --nStacksMax={at_most:g} is only an upper limit"
        # A configuration file may hide the priors, unless the command line overrode them all.
        known = arguments.complete or (
            None not in (Fstar0sc, oLGX) and arguments.text("BSGLlogcorr") is not None
        )
        return SearchInfo(
            producer="HierarchSearchGCT",
            sets=sets,
            detectors=detectors,
            nseg=1 if at_most == 1 and not segment_list and arguments.complete else None,
            Fstar0sc=Fstar0sc,
            oLGX=oLGX,
            own_odds=own_odds if known else None,
            sqrtSX=noise_levels(arguments.per_detector(detectors, "assumeSqrtSX")),
            ref_time=arguments.gps("refTime"),
            sky_in_radians=True,
            selection="a HierarchSearchGCT toplist",
            per_detector_option="--computeBSGL or --recalcToplistStats",
            nseg_advice=advice,
        )
