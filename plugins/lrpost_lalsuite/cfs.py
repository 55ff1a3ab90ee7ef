"""ComputeFstatistic_v2's --outputFstat tables."""

import re
from collections.abc import Sequence

from lrpost.plugin import FstatSet, OwnOdds, SearchInfo, Span, TextFormat, TextLayout
from lrpost_lalsuite.arguments import Arguments, fstat_set, noise_levels

_BASE_COLUMNS = ("freq", "alpha", "delta", "f1dot", "f2dot", "f3dot", "2F")
_SIGNATURE = re.compile(r"Loaded SFTs:|cmdline:\s*\S*ComputeFstatistic_v2", re.I)
_FACTS = re.compile(
    r"(?:Loaded SFTs:\s*\[(?P<counts>.*)\]"
    r"|(?:GPS starttime|Start GPS time tStart)\s*=\s*(?P<start>[\d.]+)"
    r"|Total time spanned\s*=\s*(?P<span>[\d.]+)"
    r"|Pulsar-params refTime\s*=\s*(?P<ref_time>[\d.]+))",
)


def is_cfs_header(comments: Sequence[str]) -> bool:
    return any(map(_SIGNATURE.match, comments))


def is_loudest(layout: TextLayout) -> bool:
    """--outputLoudest has the same header, above ``key = value;`` lines."""
    return "=" in layout.first_row or any(line.startswith("refTime") for line in layout.header)


def _facts(comments: Sequence[str]) -> dict[str, str]:
    matches = filter(None, map(_FACTS.match, comments))
    return {match.lastgroup: match[match.lastgroup] for match in matches if match.lastgroup}


def sft_counts(comments: Sequence[str]) -> dict[str, int]:
    """SFTs of each detector, in alphabetical order, which old headers do not keep."""
    pairs = re.findall(r"([A-Z][0-9]):\s*(\d+)", _facts(comments).get("counts", ""))
    return {detector: int(count) for detector, count in sorted(pairs)}


def describe_search(comments: Sequence[str], fstats: FstatSet) -> SearchInfo:
    arguments = Arguments.from_cmdline(comments)
    facts, counts = _facts(comments), sft_counts(comments)
    detectors = tuple(counts or fstats.twoFX)
    spans = {}
    if "start" in facts and "span" in facts:
        start = float(facts["start"])
        spans = {X: (Span(start, start + float(facts["span"]), n),) for X, n in counts.items()}
    Fstar0 = arguments.number("Fstar0")
    oLGX = arguments.per_detector(detectors, "oLGX")
    own_odds = OwnOdds(Fstar0 or 0.0, oLGX, not arguments.flag("BSGLlogcorr", default=True))
    simulated = () if arguments.text("DataFiles") else ("injectSqrtSX",)
    return SearchInfo(
        producer="ComputeFstatistic_v2",
        sets=(fstats,),
        detectors=detectors,
        nseg=1,
        Fstar0sc=Fstar0,
        oLGX=oLGX,
        own_odds=own_odds if arguments.complete else None,
        sqrtSX=noise_levels(arguments.per_detector(detectors, "assumeSqrtSX", *simulated)),
        spans=spans,
        Tsft=arguments.number("Tsft"),
        ref_time=float(facts["ref_time"]) if "ref_time" in facts else None,
        sky_in_radians=True,
        selection=_selection(arguments),
        per_detector_option="--outputSingleFstats",
    )


def _selection(arguments: Arguments) -> str | None:
    for name in ("NumCandidatesToKeep", "TwoFthreshold", "clusterOnScanline"):
        if (arguments.number(name) or 0) > 0:
            return f"--{name}={arguments.text(name)}"
    if 0 < (arguments.number("FracCandidatesToKeep") or 1) < 1:
        return f"--FracCandidatesToKeep={arguments.text('FracCandidatesToKeep')}"
    for name in ("BSGLthreshold", "LVthreshold"):
        if arguments.text(name) is not None:
            return f"--{name}={arguments.text(name)}"
    return None


class ComputeFstatistic(TextFormat):
    done_marker = "DONE"

    def identify_header(self, layout: TextLayout) -> bool:
        return is_cfs_header(layout.comments) and not is_loudest(layout)

    def column_names(self, layout: TextLayout) -> Sequence[str]:
        names = list(layout.names or _BASE_COLUMNS)
        unnamed = len(layout.first_row) - len(names)
        if unnamed > 0 and "2F" in names and not any(name.startswith("2F_") for name in names):
            # Until 2017, --outputSingleFstats alone wrote the values without their names.
            detectors = sft_counts(layout.comments)
            single = Arguments.from_cmdline(layout.comments).flag("outputSingleFstats")
            if single and unnamed == len(detectors):
                after = names.index("2F") + 1
                names[after:after] = [f"2F_{detector}" for detector in detectors]
        return names

    def describe(self, layout: TextLayout) -> SearchInfo:
        fstats = fstat_set(layout.names, "2F", "2F_{}", "log10BSGL")
        return describe_search(layout.comments, fstats)
