from fractions import Fraction

import numpy as np
import pytest
from helpers import de_bruijn, networks, normal, seeds
from hypothesis import given, settings
from hypothesis import strategies as st

import zoomlib as zl

RING, X0 = zl.ring(20), normal(20)


@pytest.mark.parametrize(
    ("coder", "failed"),
    [
        (zl.Zoom(12119, 0.97, l0=100), ()),
        (zl.Zoom(12118, 0.97, l0=100), ("m",)),
        (zl.Zoom(12119, 0.97, l0=1), ("l0",)),
        (zl.Zoom(6, 0.97, l0=100), ("m", "l0")),
        (zl.Zoom(12119, 0.9, l0=100), ("k_in", "m")),
        (zl.Ideal(), ("coder",)),
    ],
)
def test_which_hypothesis_fails(coder, failed):
    report = zl.hypotheses(RING, coder, X0)
    assert report.failed == failed
    assert bool(report) == report.hold == (not failed)


def test_the_counterexample_meets_only_the_printed_hypotheses():
    case = zl.Network.from_matrix(de_bruijn()), zl.Zoom(1217, 0.1, 1.5, 44), np.eye(8)[0]
    assert zl.hypotheses(*case).hold
    assert "k_in" in zl.hypotheses(*case, repaired=True).failed
    assert np.abs(zl.simulate(*case, 4).symbols).max(axis=1).tolist().index(1) == 4


def ring_gain(n, k_in):
    """Γ from the ring's Fourier modes, summed until the terms vanish."""
    modes = (1 + 2 * np.cos(2 * np.pi * np.arange(1, n) / n)) / 3
    j = np.arange(int(30 / (1 - modes.max() / k_in)))[:, None]
    rows = np.fft.ifft(np.pad((modes / k_in) ** j * (modes - 1) ** 2, ((0, 0), (1, 0)))).real
    return 7 / 3 / k_in + np.abs(rows).sum() / k_in**2


@pytest.mark.parametrize(("n", "k_in"), [(5, 0.6), (20, 0.97), (20, 0.99), (50, 0.998)])
def test_gain_is_a_tight_upper_bound_on_rings(n, k_in):
    assert 1 <= zl.certify(zl.ring(n), k_in, normal(n)).gain / ring_gain(n, k_in) <= 1.001


def test_gain_against_rationals_where_the_series_ends():
    P, k_in, one = np.array(de_bruijn()), Fraction(1, 10), np.eye(8, dtype=int)
    K = P - one
    terms = [(one - K) / k_in, K @ K / k_in**2, P @ K @ K / k_in**3, P @ P @ K @ K / k_in**4]
    assert not (P @ terms[-1]).any()
    gain = sum(np.abs(term).sum(axis=1) for term in terms).max()
    certificate = zl.certify(zl.Network.from_matrix(P), 0.1, one[0])
    assert gain == 13430 <= certificate.gain <= 1.001 * gain
    assert certificate.m == 13431


@settings(max_examples=150)
@given(networks, st.floats(0.05, 0.95), seeds)
def test_no_agent_zooms_out_when_certified(net, share, seed):
    k_in, x0 = net.rho + share * (1 - net.rho), normal(len(net), seed) + seed % 3
    certificate = zl.certify(net, k_in, x0)
    run = zl.simulate(net, zl.Zoom(certificate.m, k_in, 2, certificate.l0), x0, 1500)
    # Rounding takes over once a cell is as narrow as the spacing of floats.
    resolved = (
        np.minimum.accumulate(run.scale.min(axis=1)) / certificate.m > 1e-11 * np.abs(x0).max()
    )
    assert resolved[:3].all()
    assert np.abs(run.symbols[resolved]).max() < 1


def test_headline_and_zero_start():
    certificate = zl.certify(RING, 0.97, np.zeros(20))
    assert certificate.m == 6
    assert certificate.l0 > 0


@pytest.mark.parametrize(
    ("net", "k_in", "message"),
    [
        (RING, 0.9, "k_in must exceed rho = 0.967371"),
        (RING, RING.rho, "k_in must exceed rho"),
        (RING, RING.rho + 1e-13, "too close to rho"),
        (RING, RING.rho + 1e-7, "too large to certify"),
        (RING, 1, "k_in must be"),
        (zl.ring(1001), 0.999999, "limit of 1,000"),
    ],
)
def test_refusals(net, k_in, message):
    with pytest.raises(ValueError, match=message):
        zl.certify(net, k_in, np.ones(len(net)))


def test_a_series_that_is_too_long_is_refused_before_its_norms_are_taken(monkeypatch):
    monkeypatch.setattr("zoomlib.certificate._norm", lambda _: pytest.fail("a norm was taken"))
    with pytest.raises(ValueError, match="too large to certify"):
        zl.certify(zl.ring(1000), 0.999995, np.ones(1000))
