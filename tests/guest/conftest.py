import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def python(tmp_path_factory):
    """Return a function that runs a script in a new process and folder, and gives its output."""

    def run(code, *arguments, status=0, noise="", **variables):
        folder = tmp_path_factory.mktemp("script")
        (folder / "script.py").write_text(textwrap.dedent(code))
        paths = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
        done = subprocess.run(
            [sys.executable, "script.py", *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": paths} | variables,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert (done.returncode, done.stderr.removeprefix(noise)) == (status, "")
        return done.stdout

    return run
