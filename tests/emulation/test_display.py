"""A result in a notebook."""

from matplotlib.figure import Figure

import emulator


def toy(*settings, **options):
    return emulator.run(emulator.load("toy", ["tdma.frames=1", *settings]), **options)


def test_a_result_prints_in_a_few_lines_and_draws_its_error_falling():
    result = toy(history=True)
    assert len(repr(result)) < 600
    assert f"settled at round {result.settled_round}" in repr(result)
    rates, error = result.plot().axes
    assert rates.lines[0].get_ydata()[-1] == result.rates_mbps["s1"]
    assert error.lines[0].get_ydata()[0] > 0.01 >= error.lines[0].get_ydata()[-1]


def test_runs_can_share_a_plot():
    axes = Figure().subplots()
    for delay_ms in (1, 10):
        toy(f"medium.delay_ms={delay_ms}", "run.max_rounds=20").plot(axes)
    quick, slow = (line.get_xdata()[-1] for line in axes.lines)
    assert slow > 5 * quick


def test_without_an_optimum_the_trend_is_null_and_the_plot_says_why():
    result = toy("run.optimum=false", "run.max_rounds=5")
    assert result.as_dict()["trend"] is None
    assert "No round" in result.plot().axes[0].texts[0].get_text()
