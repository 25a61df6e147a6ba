"""EmPy 3.3's markups, includes, and the places of errors."""

import sys

import pytest

import ecell
from ecell._ecell3.loading import expand, read_em
from ecell._ecell3.source import Source


@pytest.mark.parametrize(
    ("text", "expanded"),
    [
        ("@{ x = 2 }@x @(x * 3) @x.", "2 6 2."),
        ("@{d = {'a': ['}']}}@d['a'][0].strip().", "}."),
        ("@{x = 'a'}@x{ }", "a{ }"),
        ("@((1 + 2) * 3) @(None)@(1 +\n 2)", "9 3"),
        ("@{\ndef f(n):\n\tprint 'v%d' % \\\n\t\tn\n}@\n@{f(1)}@f(2)a", "v1\nv2\na"),
        ("@{\n# it's {fine}\nx = 1\n}@x", "1"),
        ("@{\n    x = 1\n    y = 2\n}@y", "2"),
        ("a@# gone @(1 / 0)\nb@ c@\nd", "abcd"),
        ("@@ @) @] @} @\\x41 @'b' @`'c'`", "@ ) ] } A b 'c'"),
        ("# @(1) '@(2)'", "# 1 '2'"),
        (
            "@(1 ? 0 ! 5) @(0 ? 1 ! 2) @(1 != 1 ? 1)@(1 ? 2 != 3 ! 4) @(0 ? 'ab'[:1] : 7)",
            "0 2 True 7",
        ),
        ("@(missing $ 'x') @(1 $ 2) @('?$')", "x 1 ?$"),
        ("@[for i, c in enumerate('ab')]@i@c @[end for]", "0a 1b "),
        ("@[for i in xrange(3)]@[if i == 0]a@[elif i == 1]b@[else]c@[end if]@[end for]", "abc"),
        ("@{n = 2}@[while n]@n@{n -= 1}@[end while]", "21"),
        ("@[def f(a)]<@a @(a / 2.)@)>@[end def]@f(1)", "<1 0.5)>"),
        ("@[try]@(1 / 0)@[except ZeroDivisionError, e]z@[end try]", "z"),
        ("@(7 / 2) @(7 / 2.) @(`1L`) @({1: 2}.has_key(1))", "3 3.5 1 True"),
        ("@{import sys; sys.stdout.write('a'); empy.write('b')}@empy.expand('@(1)')", "ab1"),
        ("@%unit 'mM'\n@__unit__ @:1 + 1:old:", "mM @:1 + 1:2:"),
    ],
)
def test_markup(text, expanded):
    stdout = sys.stdout
    assert expand(Source(text.encode()), True)[0] == expanded
    assert sys.stdout is stdout


def test_truncation_warns_with_the_line(tmp_path, caplog):
    (tmp_path / "a.em").write_text("System System(/) {\n@{\nx = 4 / 2\ny = 1 / 2\n}p @y; }")
    assert read_em(tmp_path / "a.em").entities[0].properties == {"p": ["0"]}
    assert [message.split(": ")[0] for message in caplog.messages] == [f"{tmp_path}/a.em:4"]


def test_an_include_is_sought_beside_the_file_and_then_in_the_working_directory(
    tmp_path, monkeypatch
):
    (tmp_path / "model/parts").mkdir(parents=True)
    files = {
        "model/main.em": "System System(/) { p @include('parts/a.em') @empy.include('c.em') @x; }",
        "model/parts/a.em": "@include('b.em')",
        "model/parts/b.em": "beside @{x = 'shared'}",
        "b.em": "wrong",
        "c.em": "working",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    assert read_em("model/main.em").entities[0].properties == {"p": ["beside", "working", "shared"]}


@pytest.mark.parametrize("is_included", [False, True])
@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        ("@{print '\\n' * 9}@\n@# a\n  ?", 3, 3, "'?' is not"),
        ("@[for i in 1, 2]\n\n@[end for] @('?')", 3, 12, "'?' is not"),
        ("@[for i in 1, 2]\n ?\n@[end for]", 2, 2, "'?' is not"),
        ("\n  @(N_A)", 2, 3, "NameError: name 'N_A'"),
        ("# me@example", 1, 5, "write @@"),
        ("@{\nprint 1\nx = = 2\n}", 3, 5, "Python syntax"),
        ("\n  @(1 + * 2)", 2, 9, "Python syntax"),
        ("@{\ndef f():\n  return 1 / 0\n}\n@f()", 3, None, "ZeroDivisionError"),
        ("@[if 0]\n@[elif missing]@[end if]", 2, None, "NameError"),
        ("@{raise SystemExit(3)}", 1, 1, "SystemExit"),
        ("\n @{ x = 1", 2, 2, "not closed"),
        ("\n@[if 1]\n", 2, 1, "not closed"),
        ("\n @& ", 2, 2, "bad markup"),
        ("@[]", 1, 1, "empty markup"),
        ("@[end for]", 1, 1, "end"),
        ("\n@include('absent.em')", 2, 1, "cannot find 'absent.em'"),
        ("@include('faulty.em')", 1, 1, "includes itself"),
        ("@{x = 1\n}\nStepper ODEStepperr(s) {}", 3, None, "ODEStepper?"),
        ("Stepper ODEStepper(s) {@\n\nTolerance 1.5x; }", 3, None, "not a number"),
        (
            "Stepper ODEStepper(s) {} System System(/) { StepperID s;@\n\n"
            "Process ConstantFluxProcess(p) { VariableReferenceList [_ :.:X 1]; } }",
            3,
            None,
            "not in the model",
        ),
    ],
)
def test_an_error_points_at_the_user_s_own_line(text, line, column, cause, is_included, tmp_path):
    (tmp_path / "faulty.em").write_text(text)
    (tmp_path / "main.em").write_text("\n" * 20 + "@include('faulty.em')")
    stdout = sys.stdout
    with pytest.raises(ecell.ModelError) as caught:
        ecell.load(tmp_path / ("main.em" if is_included else "faulty.em"))
    error = caught.value
    assert (error.file, error.line, error.column) == (str(tmp_path / "faulty.em"), line, column)
    assert cause in str(error) and sys.stdout is stdout
