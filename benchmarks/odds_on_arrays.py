"""Print the nanoseconds a row that O_pop and O_SN take on arrays. Usage: odds_on_arrays.py MODEL"""

import sys
import timeit

import numpy as np

from lrpost.data.line_model_file import load_line_model
from lrpost.statistics import log10_osn

ROWS = 36_000  # one block of text

model = load_line_model(sys.argv[1])
values = np.random.default_rng(1).chisquare(4, (3, ROWS))
twoF, twoFX = values[0], values[1:]
np.zeros(1 << 21)  # after this glibc stops handing the temporaries back to the kernel
for score in (
    lambda: model.log10_odds(twoF, twoFX),
    lambda: log10_osn(twoF, twoFX, 10, [0.5, 0.5]),
):
    print(min(timeit.repeat(score, number=100, repeat=9)) / 100 / ROWS * 1e9)
