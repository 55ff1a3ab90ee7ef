import lalpulsar
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from lrpost import LrpostError, priors
from lrpost.statistics import log10_osl, log10_osn, vetoed
from support import paper_osn

twoFs = st.floats(0, 1e9)
odds = st.floats(1e-3, 1e3)


@pytest.mark.parametrize(("detectors", "nseg"), [(2, 1), (3, 1), (2, 30), (5, 4)])
def test_osn_is_lalsuites_bsgl(detectors, nseg):
    rng = np.random.default_rng(detectors + nseg)
    for _ in range(300):
        values = (nseg * 10 ** rng.uniform(0, 4, detectors + 1)).astype(np.float32)
        oLGX, Fstar0sc = 10 ** rng.uniform(-3, 1, detectors), nseg * rng.uniform(-5, 30)
        padded = np.zeros((2, lalpulsar.PULSAR_MAX_DETECTORS), np.float32)
        padded[:, :detectors] = oLGX, values[1:]
        setup = lalpulsar.CreateBSGLSetup(detectors, Fstar0sc, padded[0], True, nseg)
        theirs = lalpulsar.ComputeBSGL(float(values[0]), padded[1], setup)
        float32_error = float(2 * np.finfo(np.float32).eps * max(values.max(), abs(Fstar0sc), 10))
        assert log10_osn(values[0], values[1:], Fstar0sc, oLGX) == pytest.approx(
            theirs, abs=float32_error
        )


@given(twoFs, st.lists(st.tuples(twoFs, odds, odds), min_size=2, max_size=5), st.floats(-50, 500))
def test_weighted_odds_are_the_papers(twoF, detectors, Fstar0sc):
    twoFX, oLGX, q = np.array(detectors).T
    expected = paper_osn([twoF], twoFX[:, None], Fstar0sc, oLGX, q[:, None])[0]
    assert log10_osn(twoF, twoFX, Fstar0sc, oLGX, q) == pytest.approx(expected, abs=1e-6)
    assert log10_osn(twoF, twoFX[::-1], Fstar0sc, oLGX[::-1], q[::-1]) == pytest.approx(
        expected, abs=1e-6
    )


@given(twoFs, twoFs, twoFs, odds, odds)
def test_osl_is_osn_without_gaussian_noise(twoF, first, second, a, b):
    limit = log10_osn(twoF, [first, second], -np.inf, [a, b]) + np.log10((a + b) / (1 + a + b))
    assert log10_osl(twoF, [first, second], [a, b]) == pytest.approx(limit, abs=1e-6)


def test_a_detector_without_line_odds_cannot_veto():
    assert log10_osn(100, [1e9, 4], 10, [0, 0]) == pytest.approx(40 / np.log(10))
    assert log10_osl(100, [1e9, 4], [0, 0.3]) == pytest.approx(48 / np.log(10))


@pytest.mark.parametrize(
    "call",
    [
        lambda: log10_osl(1, [1, 1], [0, 0]),
        lambda: log10_osn(1, [1, 1], -np.inf, [0, 0]),
        lambda: log10_osn(1, [1, 1], 0, [-1, 1]),
        lambda: log10_osn([1, 1, 1], np.ones((3, 2)), 0, [1, 1]),
    ],
)
def test_meaningless_priors_and_shapes_are_refused(call):
    with pytest.raises(ValueError, match="oLGX"):
        call()


def test_veto_needs_a_strictly_larger_single_detector_value():
    assert vetoed([10, 10, 10], [[10, 10.1, 1], [1, 1, 11]]).tolist() == [False, True, True]


@given(st.floats(1e-30, 0.9), st.integers(1, 300))
def test_false_alarm_conversions_are_scipys(pFA, nseg):
    Fstar0 = priors.Fstar0_from_pFA(pFA, nseg)
    assert 2 * priors.Fstar0sc_from_Fstar0(Fstar0, nseg) == pytest.approx(
        chi2.isf(pFA, 4 * nseg), rel=1e-9
    )
    assert priors.pFA_from_Fstar0(Fstar0, nseg) == pytest.approx(pFA, rel=1e-8)


def test_rho_max_and_summed_scale():
    assert priors.Fstar0_from_rho_max(70**0.25) == pytest.approx(0, abs=1e-12)
    assert priors.Fstar0_from_rho_max(priors.rho_max_from_Fstar0(10)) == pytest.approx(10)
    assert priors.Fstar0_from_rho_max(0) == -np.inf
    assert priors.Fstar0_from_Fstar0sc(30, 4) == 7.5
    with pytest.raises(LrpostError):
        priors.Fstar0_from_pFA(1)
