"""Reading the manual's pages, and doing what they say."""

import re
import subprocess
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def section(text, title):
    return re.search(rf"^## {title}\n(.*?)(?=^## |\Z)", text, re.MULTILINE | re.DOTALL)[1]


def fences(text):
    """Return each fenced block as (file, language, body). It is a file if it follows "`FILE`:"."""
    return re.findall(r"(?:`(\w+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def follow(text, folder):
    """Save each file, run each command of a console, and compare the output where one is shown.

    A command fails if and only if it is shown to print an error. Numbers agree to six digits.
    """
    for name, language, body in fences(text):
        if name:
            (folder / name).write_text(body)
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                done = subprocess.run(
                    f"({command}) 2>&1", shell=True, cwd=folder, capture_output=True, text=True
                )
                assert (done.returncode != 0) == (": error" in shown), done.stdout
                assert not shown or _rounded(done.stdout) == _rounded(shown), done.stdout


def _rounded(text):
    return re.sub(r"\d+(\.\d+)?(e[-+]?\d+)?", lambda number: f"{float(number[0]):.6g}", text)
