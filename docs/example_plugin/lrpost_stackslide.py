"""An lrpost format for an imaginary search program, whose tables look like this:

# StackSlide segments=10
# freq alpha delta stat stat_H1 stat_L1
100.02 1.2 0.5 9.0 5.0 6.0
"""

from lrpost.plugin import FstatSet, SearchInfo, TextFormat, TextLayout


class StackSlide(TextFormat):
    def identify_header(self, layout: TextLayout) -> bool:
        return any(text.startswith("StackSlide ") for text in layout.comments)

    def describe(self, layout: TextLayout) -> SearchInfo:
        title = next(text for text in layout.comments if text.startswith("StackSlide "))
        nseg = int(title.partition("segments=")[2])
        singles = {name[-2:]: name for name in layout.names if name.startswith("stat_")}
        return SearchInfo(
            producer="StackSlide",
            sets=(FstatSet("stat", singles, kind="mean"),),
            nseg=nseg,
            nsegX=dict.fromkeys(singles, nseg),  # this program needs all detectors in each segment
            sky_in_radians=True,
        )
