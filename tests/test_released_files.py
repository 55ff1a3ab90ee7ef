"""Files that a released version wrote. They are never regenerated; a new version adds a folder."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lrpost
from support import native

pytestmark = pytest.mark.filterwarnings("ignore::lrpost.LrpostWarning")
V1 = Path(__file__).parent / "released" / "v1"
EXPECTED = native(V1 / "rescored.dat")


@pytest.mark.parametrize("path", sorted(V1.glob("rescored.*")), ids=lambda path: path.suffix)
def test_version_1_still_opens_and_gives_the_same_odds(cli, path):
    pd.testing.assert_frame_equal(lrpost.read(path), EXPECTED, atol=1e-9)
    again = lrpost.rescore(path, priors=V1 / "priors.json", line_model=V1 / "model.json")
    np.testing.assert_allclose(again, EXPECTED, atol=1e-8)
    cli("merge", path, "-o", "merged.csv")


def test_a_newer_version_is_refused(cli):
    Path("new.dat").write_text(
        (V1 / "rescored.dat").read_text().replace("format_version: 1", "format_version: 2")
    )
    cli.refuses("rescore", "new.dat", "-o", "out.dat", saying="upgrade lrpost")
