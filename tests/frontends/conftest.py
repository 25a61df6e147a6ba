import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def command():
    return Path(sys.executable).with_name("ecell-session")


@pytest.fixture
def session(command, tmp_path):
    """Run ecell-session in an empty folder, and check that it shows no traceback."""

    def run(*arguments, stdin=""):
        done = subprocess.run(
            [command, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            cwd=tmp_path,
            timeout=120,
        )
        assert "Traceback" not in done.stderr
        return done

    return run
