"""Python 2 runs as its language reference says, and Python 3 as it is."""

import traceback

import pytest

from ecell._ecell3 import python2
from ecell._ecell3.source import decode


def run(source, truncate=False):
    names = python2.builtins()
    exec(python2.compile_source(source, "old.py", truncate_division=truncate), names)
    return names


@pytest.mark.parametrize(
    ("source", "printed"),
    [
        ("print 'a', 1", "a 1\n"),
        ("print", "\n"),
        ("s = 'a\\n'\nprint s,\nprint 'b',\nprint 'c'", "a\nb c\n"),
        ("print ('%d') % 3", "3\n"),
        ("import sys\nprint >>sys.stdout, 'a'", "a\n"),
        ("print `1 + 1`, 010, 5L, 1 <> 2, ur'\\d'", "2 8 5 True \\d\n"),
        ("print '%lf' % 0.5", "0.500000\n"),
        ("if 1:\n\tx = '''\n\ta'''\n        print x", "\n\ta\n"),
        ("try:\n  raise ValueError, 'v'\nexcept ValueError, e:\n  print e", "v\n"),
        ("def f((a, b)):\n  return a + b\nprint f((1, 2))", "3\n"),
        ("d = {2: 1, 1: 2}\nk = d.keys()\nk.sort(lambda a, b: cmp(a, b))\nprint k", "[1, 2]\n"),
        ("print range(2) + map(abs, [-2]), zip('a', 'b')[0]", "[0, 1, 2] ('a', 'b')\n"),
        ("print round(2.5), round(-0.125, 2)", "3.0 -0.13\n"),
        ("import string\nprint(string.join(string.split('a b'), '-'))", "a-b\n"),
        ("from string import atof as f, digits\nprint(f(digits[2]))", "2.0\n"),
        ("from string import *\nprint(join(split(digits, '5')))", "01234 6789\n"),
        ("string = 'a b'\nprint(string.split(), round(2.5))", "['a', 'b'] 2\n"),
        ("print({1: 2}.has_key(1), sum(xrange(4)))", "True 6\n"),
        ("print(1, 2, sep='-'); print(f'{round(2.5)}', range(2))", "1-2\n2 range(0, 2)\n"),
    ],
)
def test_output(source, printed, capsys):
    run(source)
    assert capsys.readouterr().out == printed


def test_division_truncates_with_one_warning_for_each_line_that_it_changes(caplog):
    source = "a = 6 / 3\nb = [-7 / 2 for i in (1, 2)]\nc = 7 / 2.\nd = [9]\nd[0] /= 2"
    names = run(source, truncate=True)
    assert [names[name] for name in "abcd"] == [2, [-4, -4], 3.5, [4]]
    assert [message.split()[0] for message in caplog.messages] == ["old.py:2:", "old.py:5:"]


@pytest.mark.parametrize(
    "source", ["from __future__ import division\nx = 7 / 2", "import math\nx = math.floor(7.5) / 2"]
)
def test_division_that_python_2_did_not_truncate(source, caplog):
    assert run(source, truncate=True)["x"] == 3.5
    assert not caplog.messages


def test_true_division_warns_only_in_python_2(caplog):
    assert run("x = 1 / 2")["x"] == 0.5
    assert not caplog.messages
    assert run("x = 1 / 2L")["x"] == 0.5
    assert "old.py:1" in caplog.text


def test_lines_survive_rewriting():
    with pytest.raises(NameError) as caught:
        run("print \\\n  1\ndef f((a, b)):\n  print a\n  return missing\nf((1, 2))")
    assert [frame.lineno for frame in traceback.extract_tb(caught.tb)[-2:]] == [6, 5]


@pytest.mark.parametrize("source", ["print 1\nx = 2\ny = = 3", "print(1, end='')\n\ny = = 3"])
def test_a_syntax_error_is_the_real_one(source):
    with pytest.raises(SyntaxError) as caught:
        run(source)
    assert (caught.value.filename, caught.value.lineno, caught.value.offset) == ("old.py", 3, 5)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("# 酵素\u3000の表\n", name) for name in ("utf-8-sig", "shift_jis", "euc_jp", "utf-16")),
        ("# Größe in µM, café@home\n", "latin-1"),
    ],
)
def test_encodings(text, encoding):
    assert decode(text.replace("\n", "\r\n").encode(encoding)) == text
