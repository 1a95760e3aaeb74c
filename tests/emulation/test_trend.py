"""Verdicts on series whose fate is known."""

import math
import random

import pytest

from emulator.trend import Envelope, Span, trend_of


def verdict(errors):
    envelope = Envelope(2048)
    for number, error in enumerate(errors, 1):
        envelope.add(Span(abs(error), abs(error), number, float(number)))
    return trend_of(envelope.spans)


def delayed(gain, delay, rounds):
    """x[t+1] = x[t] − g·x[t−k] converges exactly when g < 2·sin(π / (4k + 2)) (Levin and May, 1976)."""
    x = [0.5] * (delay + 1)
    for _ in range(rounds):
        x.append(x[-1] - gain * 2 * math.sin(math.pi / (4 * delay + 2)) * x[-1 - delay])
    return x[delay + 1 :]


@pytest.mark.parametrize("rounds", [400, 1000, 5000])
@pytest.mark.parametrize("delay", [0, 1, 2, 3, 5, 8, 13, 20, 30])
def test_a_delayed_loop_is_judged_rightly_on_both_sides_of_its_bound(delay, rounds):
    gains = (0.99, 0.995, 1.005, 1.01) if delay < 3 else (0.97, 0.99, 1.01, 1.03)
    rounds = min(rounds, 1000) if delay < 3 else rounds  # Later, the error is below what floats tell apart.
    found = [verdict(delayed(gain, delay, rounds)) for gain in gains]
    assert found == ["converging", "converging", "diverging", "diverging"]


@pytest.mark.parametrize("delay", [1, 2, 5, 20])
def test_on_the_bound_it_oscillates(delay):
    assert verdict(delayed(1, delay, 1000)) == "oscillating"


@pytest.mark.parametrize(
    ("expected", "error"),
    [
        ("converging", lambda t: 0.9999**t),
        ("converging", lambda t: t**-0.5),
        ("converging", lambda t: 0.6 ** (t // 100)),
        ("converging", lambda t: 1 if t < 990 else 0.2),
        ("converging", lambda t: 0.6 ** (t // 250) * (0.5 + t % 250 / 500) * math.sin(t)),
        ("oscillating", lambda t: min(1.01**t / 140, 1.1 - t / 5000) * math.sin(t / 7)),
        ("stuck", lambda t: 0.6),
        ("stuck", lambda t: 0.6 + 3 * 0.993**t),
        ("stuck", lambda t: 1 - 0.993**t),
        ("stuck", lambda t: 0.6 + 0.01 * math.sin(t)),
        ("oscillating", lambda t: (0.3 + 0.993**t) * math.sin(t / 7)),
        ("oscillating", lambda t: min(1.01**t / 50, 1) * math.sin(t / 7)),
        ("oscillating", lambda t: math.sin(t / 100)),
        ("diverging", lambda t: t / 100),
    ],
)
def test_each_shape_gets_its_name(expected, error):
    assert verdict(map(error, range(1, 1001))) == expected


def test_noise_is_seldom_taken_for_a_trend_and_hides_no_clear_one():
    draw = random.Random(1).gauss
    level = [verdict(draw(0, 0.2) for _ in range(400)) for _ in range(200)]
    assert level.count("oscillating") >= 194
    falling = [verdict(draw(0, 0.99**t) for t in range(400)) for _ in range(50)]
    assert falling.count("converging") == 50


def test_a_few_rounds_are_judged_whole():
    assert [verdict(each) for each in ([], [1], [1, 0.5], [1, 1, 1], [1, 2, 4, 8])] == [
        *("stuck", "stuck", "converging", "stuck", "diverging")
    ]


def test_a_long_series_is_kept_in_bounded_memory_with_its_peak():
    envelope = Envelope(8)
    for number in range(1000):
        envelope.add(Span(9 if number == 617 else 1, 1, number, 0))
    assert len(envelope.spans) <= 8
    assert max(envelope.spans)[:3] == (9, 1, 617)
