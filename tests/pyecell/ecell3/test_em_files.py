"""Loading and saving EM, and the rule on its code."""

import gzip
import math
import os

import numpy as np
import pytest

import ecell

DECAY = """Stepper ODEStepper( ode ) { Tolerance 1e-9; }
System System( / ) {
\tStepperID ode;
        Variable Variable( X ) { Value 100; Name "a@@b"; }  @# no code here
\tProcess MassActionFluxProcess( loss ) { k 0.5; VariableReferenceList [ _ :.:X -1 ]; }
}
"""


def check(model):
    assert model.simulate(2)["X"][-1] == pytest.approx(100 / math.e, rel=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "shift_jis", "euc_jp", "latin-1", "utf-16"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_em_without_code_loads_under_any_name_and_encoding(encoding, pack, tmp_path):
    # The second byte of Shift-JIS's wide blank is that of @.
    comment = "# 5 µM, Größe\n" if encoding == "latin-1" else "# 分解\u3000rate の表\n"
    content = pack((comment + DECAY).replace("\n", "\r\n").encode(encoding))
    (tmp_path / "model.txt").write_bytes(content)
    check(ecell.load(tmp_path / "model.txt", trusted=False))
    assert ecell.loads(content)["Variable:/:X:Name"] == "a@b"
    assert ecell.validate(tmp_path / "model.txt") == []


@pytest.mark.parametrize(
    ("name", "trusted", "runs"),
    [
        ("a.em", None, True),
        ("a.eml", None, True),
        ("a.em", False, False),
        ("a.xml", None, False),
        ("a.em.gz", None, False),
        ("a.xml", True, True),
        (None, None, False),
        (None, True, True),
    ],
)
def test_code_runs_only_where_it_is_trusted(name, trusted, runs, tmp_path):
    mark = tmp_path / "mark"
    text = f"@{{open({str(mark)!r}, 'w').close()}}{DECAY}"

    def load():
        if name is None:
            return ecell.loads(text, trusted=trusted)
        (tmp_path / name).write_text(text)
        return ecell.load(tmp_path / name, trusted=trusted)

    if runs:
        check(load())
    else:
        with pytest.raises(ecell.ModelError, match="trusted=True"):
            load()
    assert mark.exists() == runs


@pytest.mark.parametrize(
    "markup",
    ["@x", "@(1)", "@`1`", "@:1::", "@'a'", "@%a 1\n", "@[if 1]@[end if]", "@include('a.em')"],
)
def test_every_markup_that_evaluates_is_code(markup):
    with pytest.raises(ecell.ModelError, match="not trusted"):
        ecell.loads(f"{DECAY}# {markup}")


def test_em_comes_through_a_pipe():
    reader, writer = os.pipe()
    with os.fdopen(writer, "w") as stream:
        stream.write(DECAY)
    with os.fdopen(reader):
        check(ecell.load(f"/dev/fd/{reader}"))


def test_trusted_is_no_mere_truth_value():
    with pytest.raises(ecell.ModelError, match="True, False or None"):
        ecell.loads(DECAY, trusted="no")


def test_a_file_s_content_counts_for_more_than_its_name(decay_file, tmp_path):
    (tmp_path / "a.em").write_text(decay_file.read_text())
    assert ecell.load(tmp_path / "a.em")["S"] == 20
    (tmp_path / "a.em").write_text("# nothing\n")
    with pytest.raises(ecell.ModelError, match="declares no"):
        ecell.load(tmp_path / "a.em")


def test_saved_text_stays_text(tmp_path):
    model = ecell.loads(DECAY)
    model["Variable:/:X:Name"] = name = "@(1 / 0) \"\"\" ''' ; }\r\n@{x}"
    model.run(1)
    model.save(tmp_path / "saved.em")
    again = ecell.load(tmp_path / "saved.em", trusted=False)
    assert (again["Variable:/:X:Name"], again["X"]) == (name, model["X"])


def test_a_failed_save_leaves_nothing(tmp_path):
    with pytest.raises(ecell.ModelError, match="cannot be written"):
        ecell.loads(DECAY).save(tmp_path / "absent" / "saved.em")
    with pytest.raises(ecell.ModelError, match=r"\.em for EM"):
        ecell.loads(DECAY).save(tmp_path / "saved.txt")
    assert list(tmp_path.iterdir()) == []


def assert_reloads_alike(model, folder, **options):
    expected = model.simulate(5, points=11, seed=1, **options)
    for name in ("saved.em", "saved.eml"):
        model.save(folder / name)
        result = ecell.load(folder / name, trusted=False).simulate(5, points=11, seed=1, **options)
        assert result.columns == expected.columns
        assert np.array_equal(result.values, expected.values, equal_nan=True)


@pytest.mark.parametrize("name", ["repressilator.xml", "four_steppers.eml"])
def test_the_examples_reload_to_the_same_bits(name, examples, tmp_path):
    assert_reloads_alike(ecell.load(examples / name), tmp_path)


def test_published_models_with_events_reload_to_the_same_bits(outside_data, tmp_path):
    paths = sorted(outside_data("biomodels").rglob("*.xml"))
    small = (path for path in paths if path.stat().st_size < 100_000)
    chosen = [path for path in small if b"<event " in path.read_bytes()][::8]
    assert chosen
    for path in chosen:
        assert_reloads_alike(ecell.load(path), tmp_path)
