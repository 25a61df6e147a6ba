"""The interactive prompt, through a pipe and on a terminal."""

import os
import pty
import select
import subprocess

import pytest

import ecell
from ecell_frontends._session.prompt import complete_name


class Terminal:
    """A command on a pseudo-terminal."""

    def __init__(self, *arguments):
        self._ours, theirs = pty.openpty()
        self._process = subprocess.Popen(arguments, stdin=theirs, stdout=theirs, stderr=theirs)
        os.close(theirs)

    def type(self, text):
        os.write(self._ours, text.encode())

    def expect(self, text):
        seen = b""
        while text.encode() not in seen:
            assert select.select([self._ours], [], [], 60)[0], f"no {text!r} in {seen!r}"
            seen += os.read(self._ours, 4096)

    def close(self):
        self._process.kill()
        self._process.wait()
        os.close(self._ours)


@pytest.fixture
def terminal(command):
    opened = []
    yield lambda *arguments: opened.append(Terminal(command, *arguments)) or opened[-1]
    for each in opened:
        each.close()


def test_piped_input_runs_with_the_model_loaded(session, decay_file):
    script = "for _ in range(2):\n    model.run(1)\n\nmodel.time\nif True:\n    print(model['k1'])"
    done = session("-f", decay_file, "--set", "k1=3", stdin=script)
    assert (done.returncode, done.stdout) == (0, "2.0\n3.0\n")


def test_a_mistake_gives_its_message_and_the_prompt_goes_on(session):
    done = session(stdin="ecell.load('absent.xml')\n1 + 1\n")
    assert (done.returncode, done.stdout) == (1, "2\n")
    assert "ModelError: absent.xml" in done.stderr


def test_input_that_ends_inside_a_statement_fails(session):
    assert session(stdin="print((1,\n").returncode == 1


@pytest.mark.parametrize(
    ("line", "completed"),
    [
        ('model["sta', ['model["start"]']),
        ("x = model['[S", ["x = model['[S]']"]),
        ('model["R1.', ['model["R1.k"]']),
        ('model.simulate(1, select=["S", "sta', ['model.simulate(1, select=["S", "start"']),
        ('other["', []),
        ('model.properties("S"', None),
        ("model.sim", None),
    ],
)
def test_quoted_names_complete(decay_file, line, completed):
    found = complete_name({"model": ecell.load(decay_file)}, line)
    assert (found and [each for each in found if ":" not in each]) == completed


def test_tab_completes_on_a_terminal(terminal, decay_file):
    pytest.importorskip("readline")
    screen = terminal("-f", decay_file)
    screen.expect(">>> ")
    screen.type('model["sta\t + 0.25\n')
    screen.expect("10.25")
    screen.type("model.outp\t\n")
    screen.expect("['[S]', 'P']")


def test_a_long_simulation_shows_a_bar_on_a_terminal(terminal, examples):
    terminal(examples / "repressilator.xml", "--duration", "1e12").expect("%|")
