import runpy
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def test_the_class_reference_is_current():
    generated = runpy.run_path(str(ROOT / "scripts" / "class_reference.py"))["reference"]()
    assert (ROOT / "docs" / "class-reference.md").read_text() == generated
