"""Every reader takes a file however it was saved, or names what it was given instead.

The formats that the kernel reads by itself are in tests/libemc/formats/test_input.py.
"""

import csv
import gzip
import io
import re
import tarfile
import unicodedata
import zipfile
from collections.abc import Callable
from typing import NamedTuple

import pytest
from ecell.ECDDataFile import ECDDataFile
from ecell.eml import Eml
from ecell.Session import Session
from saved_files import COMPOSED, EM, EML, NAME, PETAB, SAVERS, SBML, sedml

import ecell
import ecell.sedml
from ecell import fitting
from ecell._csv import csv_lines
from ecell_frontends import converters
from ecell_frontends._monitor import opening
from ecell_frontends.session import main


class Reader(NamedTuple):
    """`read` gives 0.5 and NAME. The first of `files` is the one that is saved in many ways."""

    files: dict[str, str]
    read: Callable


def named(model, prefix=""):
    return model[f"{prefix}k"], model[f"Variable:/:{prefix}k:Name"]


def report(path):
    output = ecell.sedml.run(path)["r"]
    return output.values[0, -1], output.labels[0]


def zipped(folder):
    with zipfile.ZipFile(folder.parent / "ALL.OMEX", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, path.name)
    return folder.parent / "ALL.OMEX"


def petab(path):
    table = fitting.Problem(path.parent).simulate()
    return table["simulation"][0] / 2 + table["measurement"][0], NAME


def measurements(path):
    table = fitting.Problem(ecell.loads(SBML), path, {"k": (0.1, 1)}).simulate()
    return table["measurement"][0], NAME


def script(path):
    found = []
    Session().loadScript(path, {"found": found})
    return tuple(found)


def ecd(path):
    file = ECDDataFile()
    file.load(path)
    return file.getData()[0, 1], file.getDataName()


def old_eml(path):
    get = Eml(path).getEntityProperty
    return float(get("Variable:/:k:Value")[0]), get("Variable:/:k:Name")[0]


def converted(path):
    return named(ecell.loads(converters._em_of_eml(converters.argparse.Namespace(input=path))))


def beside(name, read):
    return lambda path: read(path.with_name(name))


PART = "pi\u00e8ce one.XML"
EXPERIMENT = {"A.SEDML": sedml(PART), PART: SBML}
PROBLEM = {name.replace("yaml", "YAML"): text for name, text in PETAB.items()}
MANIFEST = """<?xml version="1.0" encoding="UTF-8"?>\n<omexManifest>
<content location="A.SEDML" format="http://identifiers.org/combine.specifications/sed-ml"/>
</omexManifest>\n"""
READERS = {
    "EM": Reader(
        {"M.EM": f"@{{x = 0.5}}{EM.replace('0.5', '@x')}"}, lambda p: named(ecell.load(p))
    ),
    "EM include": Reader(
        {"in.txt": EM, "m.em": "@include('in.txt')"}, beside("m.em", lambda p: named(ecell.load(p)))
    ),
    "external SBML": Reader(
        {PART: SBML, "m.xml": COMPOSED.format(PART)},
        beside("m.xml", lambda path: named(ecell.load(path), "a__")),
    ),
    "SED-ML": Reader(EXPERIMENT, report),
    "SED-ML's model": Reader({PART: SBML} | EXPERIMENT, beside("A.SEDML", report)),
    "archived SED-ML": Reader(
        EXPERIMENT | {"manifest.xml": MANIFEST}, lambda path: report(zipped(path.parent))
    ),
    "archived model": Reader({PART: SBML} | EXPERIMENT, lambda path: report(zipped(path.parent))),
    "manifest": Reader({"MANIFEST.XML": MANIFEST} | EXPERIMENT, lambda p: report(zipped(p.parent))),
    "PEtab": Reader(PROBLEM, petab),
    "PEtab's table": Reader({"y.tsv": ""} | PROBLEM, petab),
    "PEtab's model": Reader({"m.xml": ""} | PROBLEM, petab),
    "measurements": Reader({"DATA.CSV": f"{NAME}\ntime,k\n1,0.5\n"}, measurements),
    "script": Reader({"RUN.ESS": f"found += [0.5, u'{NAME}']\n"}, script),
    "ECD": Reader({"K.ECD": f"#DATA: {NAME}\n#SIZE: 2 1\n#LABEL: t k\n#NOTE:\n0\t0.5\n"}, ecd),
    "ecell.eml": Reader({"M.EML": EML}, old_eml),
    "eml2em": Reader({"M.EML": EML}, converted),
    "upload": Reader({"m": EM}, lambda p: named(opening.open_upload("m", p.read_bytes()).model)),
}
XML = [name for name, (files, _) in READERS.items() if next(iter(files.values()))[:5] == "<?xml"]


@pytest.fixture
def read(tmp_path):
    """Return a function that saves a reader's files, the first through `save`, and reads them."""
    folder = tmp_path / "mes donn\u00e9es"
    folder.mkdir()

    def saved_and_read(name, save):
        files, reader = READERS[name]
        first = next(iter(files))
        for each, text in files.items():
            (folder / each).write_bytes(save(text) if each == first else text.encode())
        return reader(folder / first)

    return saved_and_read


@pytest.mark.parametrize("name", READERS)
def test_every_way_of_saving_gives_the_same_result(read, name):
    found = {saver: read(name, save) for saver, save in SAVERS.items()}
    assert found == dict.fromkeys(SAVERS, (0.5, NAME))


def as_tar(text):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("model"))
    return packed.getvalue()


MISHAPS = {
    "HTML web page": lambda _: b"\n<!-- saved from url -->\n<!DOCTYPE html><html><p>Sign in<br>",
    "gzip file is truncated": lambda text: gzip.compress(text.encode())[:-12],
    "truncated: it ends in zero bytes": lambda text: text.encode()[:20] + bytes(99),
    "Git LFS pointer": lambda _: b"version https://git-lfs.github.com/spec/v1\nsize 1\n",
    "rich text": lambda text: b"{\\rtf1\\ansi " + text.encode(),
    "PDF": lambda _: b"%PDF-1.7\n",
    "tar archive": as_tar,
}


@pytest.mark.parametrize("name", READERS)
def test_what_stands_in_for_a_file_is_named(read, name):
    for cause, save in MISHAPS.items():
        with pytest.raises(ecell.ModelError, match=cause):
            read(name, save)


@pytest.mark.parametrize("name", [*XML, "EM", "PEtab", "upload"])
def test_a_cut_off_download_is_named(read, name):
    with pytest.raises(ecell.ModelError, match="truncated"):
        read(name, lambda text: text[:-10].encode())


def test_an_ecd_file_with_rows_missing_gets_a_warning(read, caplog):
    read("ECD", lambda text: text.replace("2 1", "2 9").encode())
    assert "may be truncated: it has 1 rows, and its header says 9" in caplog.text


@pytest.mark.parametrize("name", [name for name in READERS if re.search("model|SBML", name)])
def test_cellml_is_named(read, name):
    with pytest.raises(ecell.ModelError, match="CellML"):
        read(name, lambda _: b'<model xmlns="http://www.cellml.org/cellml/1.1#" name="m"/>')


@pytest.mark.parametrize("name", XML)
def test_xml_loads_no_entity_and_no_dtd(read, name, tmp_path):
    (tmp_path / "value").write_text("1")
    (tmp_path / "good.dtd").write_text('<!ENTITY v "1">')
    (tmp_path / "broken.dtd").write_text("<!BROKEN")

    def declaring(doctype, use=""):
        def save(text):
            head, _, tail = text.replace("?>", f"?><!DOCTYPE x {doctype}>").rpartition("</")
            return f"{head}{use}</{tail}".encode()

        return save

    for entity in (f'v SYSTEM "{tmp_path}/value"', f'% v SYSTEM "{tmp_path}/good.dtd"'):
        with pytest.raises(ecell.ModelError, match="declares XML entities"):
            read(name, declaring(f"[<!ENTITY {entity}>]", "&v;"))
    with pytest.raises(ecell.ModelError, match="not well formed"):
        read(name, declaring(f'SYSTEM "{tmp_path}/good.dtd"', "&v;"))
    assert read(name, declaring(f'SYSTEM "{tmp_path}/broken.dtd"')) == (0.5, NAME)


@pytest.mark.parametrize("saver", ["utf-16 le", "latin-1 undeclared"])
def test_a_plug_in_in_python_is_read_like_the_rest(tmp_path, saver):
    code = f"import ecell\nassert '{NAME}' == {NAME!a}\nraise ValueError('it was read')\n"
    (tmp_path / "Mine.py").write_bytes(SAVERS[saver](code))
    with pytest.raises(ecell.ModelError, match="it was read"):
        ecell.loads("System System(/) { Process Mine(P) {} }", plugin_path=[tmp_path])


def test_windows_dashes_are_read_as_such(read):
    assert read("measurements", lambda _: "time;k\n1;\u20130,5\n".encode("cp1252"))[0] == -0.5


def test_an_archive_from_macos_finds_its_accented_member(tmp_path):
    # Python would mark the name as UTF-8, so the bytes go in afterwards.
    stored = unicodedata.normalize("NFD", PART).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("top/a.sedml", sedml(PART))
        archive.writestr("top/" + "#" * len(stored), SBML)
    (tmp_path / "a.zip").write_bytes(packed.getvalue().replace(b"#" * len(stored), stored))
    assert report(tmp_path / "a.zip") == (0.5, NAME)


@pytest.mark.parametrize("saver", ["gzipped utf-16", "blank lines first"])
def test_the_command_knows_an_experiment_by_its_content(tmp_path, saver):
    (tmp_path / "m.xml").write_text(SBML)
    licence = f"?><!--{' words' * 2000}-->"
    (tmp_path / "A.GZ").write_bytes(SAVERS[saver](sedml().replace("?>", licence)))
    assert main([str(tmp_path / "A.GZ"), "-o", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out/A.GZ/r.csv").read_text() == f"{NAME}\n0.5\n0.5\n"


def formulas_in(text):
    """Return the cells that a spreadsheet would evaluate, whichever delimiter it is set to."""
    rows = (csv.reader(io.StringIO(text, newline=""), delimiter=each) for each in ",;\t")
    cells = (cell for table in rows for row in table for cell in row)
    return [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@", "\uff1d"))]


@pytest.mark.parametrize("sign", "=+-@\uff1d")
@pytest.mark.parametrize("before", ["", " ", "\t", "\r", "a,", "a;", "a\t", "a\n", 'a;"', '",'])
def test_no_text_becomes_a_formula(before, sign):
    label = f"{before}{sign}SUM(A1)"
    text = csv_lines([[label, "time", label]]).decode()
    assert formulas_in(text) == []
    cells = next(csv.reader(io.StringIO(text, newline="")))
    assert [cell.replace("'", "") for cell in cells] == [label, "time", label]


def test_a_label_of_an_experiment_is_no_formula(tmp_path):
    (tmp_path / "m.xml").write_text(SBML)
    (tmp_path / "a.sedml").write_text(sedml(label="=1+1;@A1"))
    ecell.sedml.run(tmp_path / "a.sedml").save(tmp_path / "out")
    assert (tmp_path / "out/a.sedml/r.csv").read_text() == "\"'=1+1;'@A1\"\n0.5\n0.5\n"
