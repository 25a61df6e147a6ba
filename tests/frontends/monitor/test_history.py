import numpy as np

from ecell_frontends._monitor.history import CAPACITY, RECENT, History, extremes
from ecell_frontends._monitor.state import Style
from ecell_frontends._monitor.views.chart import Axes, lines_of

STYLES = {"x": Style("red"), "y": Style("blue")}


def test_extremes_are_those_of_a_plain_search():
    random = np.random.default_rng(1)
    x, y = np.sort(random.exponential(size=5000)), random.normal(size=5000)
    y[1000:3000] = np.nan
    kept = set(extremes(x, y, 40))
    for rows in np.split(np.arange(5000), np.searchsorted(x, np.linspace(x[0], x[-1], 41)[1:-1])):
        if np.isfinite(y[rows]).any():
            assert {rows[np.nanargmin(y[rows])], rows[np.nanargmax(y[rows])]} <= kept
    assert len(kept) <= 3 * 40 + 1


def test_a_long_history_is_bounded_and_keeps_its_peaks_and_its_end():
    history, peaks = History(("x", "y")), {12_345: 7.0, 500_001: -9.0, 1_700_003: 3.0}
    for time in np.split(np.arange(2_000_000.0), 400):
        x = np.sin(time / 50)
        for at, height in peaks.items():
            x[time == at] = height
        history = history.extended(time, np.column_stack([x, -time]))
        assert len(history) <= CAPACITY
    time, _, y = history.table()
    assert np.array_equal(y, -time) and np.all(np.diff(time) > 0)
    assert np.array_equal(time[-RECENT:], np.arange(2e6 - RECENT, 2e6))
    line, _ = lines_of(history, STYLES, Axes())
    assert len(line.x) < 2000
    assert {t: x for t, x in zip(line.x, line.y, strict=True) if abs(x) > 1} == peaks


def test_a_span_comes_whole_with_one_sample_either_side():
    history = History(("x",))
    for time in np.split(np.arange(20_000.0), 4):
        history = history.extended(time, time)
    assert np.array_equal(history.table(4999.5, 5002)[1], np.arange(4999, 5004))
    assert np.array_equal(history.table(10_000.5, 15_000.5)[1], np.arange(10_000, 15_002))


def test_a_new_column_is_unknown_before_it_was_added():
    history = History(("x",)).extended([0], [5]).with_names(["y", "x"]).extended([1], [2, 6])
    assert np.array_equal(history.table(), [[0, 1], [np.nan, 2], [5, 6]], equal_nan=True)


def test_a_phase_plane_pairs_values_of_one_time():
    time = np.linspace(0, 20, 50_000)
    history = History(("x", "y")).extended(time, np.column_stack([np.cos(time), np.sin(time)]))
    (line,) = lines_of(history, STYLES, Axes(x="x"))
    assert line.name == "y" and 500 < len(line.x) < 7000
    assert np.allclose(np.hypot(line.x, line.y), 1)
