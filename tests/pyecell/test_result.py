"""Results as arrays, data frames, CSV and plots."""

import csv
import gc
import gzip
import pickle
import struct
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import ecell
from ecell._result import csv_chunks, make_result


def table(columns, values):
    values = np.array(values, dtype=float).reshape(-1, len(columns))
    return make_result(np.arange(len(values), dtype=float), columns, values, {})


def rows(result):
    return list(csv.reader(b"".join(csv_chunks(result)).decode().splitlines(keepends=True)))


def legend(result, **options):
    axes = result.plot(ax=Figure().add_subplot(), **options)
    axes.figure.draw_without_rendering()
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_arrays_are_views_that_outlive_the_result(decay):
    result = decay.simulate(1, points=3)
    column = result["P"]
    assert (result.time.shape, result.values.shape) == ((3,), (3, 2))
    assert np.shares_memory(column, result.values) and not result.values.flags.owndata
    expected = column.copy()
    del result
    gc.collect()
    decay.simulate(9, points=3)
    assert_array_equal(column, expected)


def test_an_unknown_column_offers_the_nearest(decay):
    with pytest.raises(ecell.ModelError, match=r"\[S\]"):
        decay.simulate(1)["S"]


def test_a_full_pn_is_found_and_labelled_by_its_shortest_unique_form():
    result = table(["Variable:/:A:Value", "Variable:/:B:Value", "Variable:/c:B:Value"], [1, 2, 3])
    assert (result["A"], result["Variable:/:A"], result["Variable:/c:B"]) == (1, 1, 3)
    assert "B" not in result
    assert legend(result) == ["A", "Variable:/:B", "Variable:/c:B"]


def test_a_data_frame_is_indexed_by_time(decay):
    result = decay.simulate(1)
    frame = result.to_dataframe()
    assert (frame.index.name, list(frame.columns)) == ("time", ["[S]", "P"])
    assert_array_equal(frame.index, result.time)
    assert_array_equal(frame, result.values)


def test_a_result_pickles(decay):
    result = decay.simulate(1, seed=7)
    back = pickle.loads(pickle.dumps(result))
    assert (back.columns, back.stats) == (result.columns, result.stats)
    assert_array_equal(back.values, result.values)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_every_number_reads_back_exactly(numbers):
    back = [float(row[1]) for row in rows(table(["x"], numbers))[1:]]
    assert [struct.pack("d", x) for x in back] == [struct.pack("d", x) for x in numbers]


@pytest.mark.parametrize(("name", "opener"), [("a.csv", open), ("a.csv.gz", gzip.open)])
def test_a_long_result_is_saved_whole(decay, tmp_path, name, opener):
    result = decay.simulate(5, points=70_001)
    result.save(tmp_path / name)
    with opener(tmp_path / name, "rt") as stream:
        assert stream.readline() == "time,[S],P\n"
        back = np.loadtxt(stream, delimiter=",")
    assert_array_equal(back, np.column_stack([result.time, result.values]))


def test_no_name_becomes_a_formula_or_another_cell():
    names = ["=1+1", "+x", "-x", "@x", "\t=x", 'a,"b"', "a;=b", "a\n=b"]
    guarded = ["'=1+1", "'+x", "'-x", "'@x", "'\t'=x", 'a,"b"', "a;'=b", "a\n'=b"]
    header, row = rows(table(names, [-np.nan] * len(names)))
    assert header == ["time", *guarded]
    assert row == ["0", *["nan"] * len(names)]


def test_saving_keeps_a_link_and_the_permissions(decay, tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.touch(0o600)
    link.symlink_to(path)
    decay.simulate(1).save(link)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o600
    assert path.read_text().startswith("time,")


def test_another_format_is_refused(decay, tmp_path):
    with pytest.raises(ecell.ModelError, match="CSV"):
        decay.simulate(1).save(tmp_path / "out.XLSX")


def test_a_plot_draws_each_column(decay):
    result = decay.simulate(1)
    lines = result.plot(ax=Figure().add_subplot(), ls=":").get_lines()
    assert_array_equal(np.column_stack([line.get_ydata() for line in lines]), result.values)
    assert legend(result, select="P") == ["P"]


def test_a_legend_shows_names_as_they_are():
    assert legend(table(["_x", r"$\oops$"], [1, 2, 3, 4])) == ["_x", r"$\oops$"]


def test_of_many_columns_the_legend_names_those_that_move_most():
    result = table([f"x{i}" for i in range(50)], [np.zeros(50), [np.nan, *range(1, 50)]])
    assert legend(result) == [*(f"x{i}" for i in range(40, 50)), "40 more"]


def test_simulating_and_saving_import_no_large_package(decay_file, tmp_path):
    script = (
        "import sys, ecell; ecell.load(sys.argv[1]).simulate(1).save(sys.argv[2]);"
        "print(sorted({'numpy', 'matplotlib', 'pandas', 'tqdm'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, decay_file, tmp_path / "out.csv"]
    assert subprocess.check_output(command, text=True) == "[]\n"
