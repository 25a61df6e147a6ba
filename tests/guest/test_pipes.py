"""Every command ends quietly when its reader leaves, as that of `| head` does."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from guest.jobs import DECAY, EXAMPLES

BIN = Path(sys.executable).parent
EML = DECAY.parents[1] / "ecell3" / "scripts" / "decay.eml"
FLOOD = "while True: print('row')\n\n"
PROGRAMS = ["ecell-session", "ecell-session-manager", "ecell-dmc", "ecell3-em2eml"]
COMMANDS = {
    **{f"{name} --help": [name, "--help"] for name in PROGRAMS},
    "monitor": ["ecell-session-monitor", "--no-browser"],
    "table": ["ecell-session", DECAY, "--duration", "1"],
    "-o /dev/stdout": ["ecell-session", DECAY, "--duration", "1", "-o", "/dev/stdout"],
    "--check": ["ecell-session", "--check", EXAMPLES / "repressilator.xml"],
    "analysis": ["ecell-session", "sensitivities", DECAY, "--duration", "1", "--by", "k1"],
    "script": ["ecell-session", "flood.py"],
    "script that exits": ["ecell-session", "leave.py"],
    "prompt": ["ecell-session"],
    "old prompt": ["ecell3-session"],
    "manager": ["ecell-session-manager", "flood.py"],
    "dmc": ["ecell-dmc", "--cmake-dir"],
    "em2eml": ["ecell3-em2eml", EXAMPLES / "pathway.em", "-o", "-"],
    "eml2em": ["ecell3-eml2em", EML, "-o", "-"],
    "eml2sbml": ["ecell3-eml2sbml", EML, "-o", "-"],
    "sbml2eml": ["ecell3-sbml2eml", DECAY, "-o", "-"],
}


@pytest.fixture
def run_unread(tmp_path, monkeypatch):
    """Return a function that runs a command, with one of its outputs a pipe that no one reads."""
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (tmp_path / "flood.py").write_text(FLOOD)
    (tmp_path / "leave.py").write_text("print('row')\nraise SystemExit")
    reader, writer = os.pipe()
    os.close(reader)

    def run(unread, program, *words):
        outputs = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, unread: writer}
        return subprocess.run(
            [BIN / program, *words], input=FLOOD, cwd=tmp_path, text=True, timeout=300, **outputs
        )

    yield run
    os.close(writer)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_ends_quietly(run_unread, command):
    done = run_unread("stdout", *COMMANDS[command])
    assert (done.returncode, done.stderr) == (0, "")


def test_unread_messages_lose_no_file(run_unread, tmp_path):
    done = run_unread("stderr", *COMMANDS["table"], "--stats", "-o", "out.csv")
    assert done.returncode == 0 and len((tmp_path / "out.csv").read_text().splitlines()) == 102


def test_an_unread_error_keeps_its_status(run_unread):
    assert run_unread("stderr", "ecell-session", "absent.xml", "--duration", "1").returncode == 2
