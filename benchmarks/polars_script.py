"""The peer: what a user would write with polars. Usage: polars_script.py IN OUT"""

import math
import sys

import polars as pl

NAMES = ["freq", "alpha", "delta", "f1dot", "f2dot", "f3dot", "2F", "2F_H1", "2F_L1"]
FSTAR0 = 16.688420790859958

table = pl.scan_csv(
    sys.argv[1],
    separator=" ",
    comment_prefix="%",
    has_header=False,
    schema=dict.fromkeys(NAMES, pl.Float64),
)
h1, l1 = (pl.col(name) / 2 + math.log(0.5) for name in NAMES[-2:])
largest = pl.max_horizontal(h1, l1, pl.lit(FSTAR0))
total = (h1 - largest).exp() + (l1 - largest).exp() + (FSTAR0 - largest).exp()
odds = (pl.col("2F") / 2 - largest - total.log() + math.log(2)) / math.log(10)
table.with_columns(odds.alias("log10OSN")).sink_csv(sys.argv[2], separator=" ")
