"""Fuzzes the readers that are written in Python, for EM and EML. The arguments are libFuzzer's.

No code in an input is run: nothing here is trusted.
"""

import logging
import sys
from pathlib import Path

import ecell
from ecell._ecell3.em_text import format_em
from ecell._ecell3.eml_text import parse_eml
from ecell._ecell3.loading import build, parse_em

ROOT = Path(__file__).resolve().parents[2]


def examples():
    patterns = ("examples/*.eml", "tests/fuzz/models/*.em*")
    return [path.read_bytes() for pattern in patterns for path in sorted(ROOT.glob(pattern))]


def contents(document):
    stated = {e.full_id: (e.class_name, e.properties, e.info) for e in document.entities}
    return {"System::/": ("System", {}, "")} | stated


def accepts(data):
    """Return whether `data` is a model. Any exception is a fault of ours."""
    try:
        document = parse_eml(data) if data.startswith(b"<") else parse_em(data, trusted=False)
        text = format_em(document)
    except ecell.ModelError:
        return False
    if document.entities:
        assert contents(parse_em(text.encode(), trusted=False)) == contents(document)
    try:
        build(document)
    except ecell.ModelError:
        return False
    return True


def main():
    import atheris

    folder = next(word for word in sys.argv if word.startswith("--examples=")).partition("=")[2]
    for number, example in enumerate([*examples(), (ROOT / "examples/pathway.em").read_bytes()]):
        Path(folder, f"example-{number}").write_bytes(example)
        accepts(example)  # What it imports is then there to be instrumented.
    logging.disable()
    atheris.instrument_all()
    atheris.Setup(sys.argv, accepts)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
