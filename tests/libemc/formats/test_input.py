"""Files as people save them, and files that are no model."""

import bz2
import gzip
import zipfile

import pytest
from saved_files import EML, NAME, NET, SAVERS

import ecell


@pytest.fixture(params=["sbml", "eml", "net"])
def text(request, sbml):
    document = sbml(parameters=f'<parameter id="k" name="{NAME}" value="0.5"/>')
    return {"sbml": document, "eml": EML, "net": NET}[request.param]


@pytest.mark.parametrize("saver", SAVERS)
def test_every_way_of_saving_gives_the_same_model(text, saver, tmp_path):
    path = tmp_path / "mod\u00e8le one.DAT"
    path.write_bytes(SAVERS[saver](text))
    model = ecell.load(path)
    assert model["k"] == 0.5
    assert model["Variable:/:k:Name"] == ("" if text == NET else NAME)


def test_a_file_cut_anywhere_is_refused(text):
    for length in range(len(text.rstrip())):
        with pytest.raises(ecell.ModelError):
            ecell.loads(text[:length])


def test_truncation_is_named(text):
    with pytest.raises(ecell.ModelError, match="truncated"):
        ecell.loads(text[: text.rstrip().rindex("\n")])
    with pytest.raises(ecell.ModelError, match="gzip file is truncated"):
        ecell.loads(gzip.compress(text.encode())[:-12])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"<!DOCTYPE html>\n<html><body><p>Sign in<br></body>", "HTML"),
        (b'<model xmlns="http://www.cellml.org/cellml/1.1#" name="m"/>', "CellML"),
        (b'<sedML level="1"/>', "SED-ML"),
        (b'{"reactions": []}', "JSON"),
        (b"<!DOCTYPE eml [<!ATTLIST system id CDATA '/'>]><eml/>", "attributes in a DTD"),
        (b"<svg/>", "root <svg>"),
        (b"time,S1\n0,1\n", "not a model"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"begin model\nbegin parameters\nend parameters\nend model\n", "BNGL"),
        (bz2.compress(b"<sbml/>"), "bzip2"),
        (b"\x1f\x8b" + bytes(range(40)), "damaged"),
        (b"<eml>\n<system>\n</eml>", r"(?s):3: .*</eml> closes <system>"),
        (b"<eml>" + b"<value>" * 2000, "nest deeper"),
    ],
)
def test_what_is_no_model_is_named(content, cause, tmp_path):
    path = tmp_path / "model.xml"
    path.write_bytes(content)
    with pytest.raises(ecell.ModelError, match=cause) as caught:
        ecell.load(path)
    assert str(path) in str(caught.value)


def test_an_archive_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.omex", "w") as archive:
        archive.writestr("manifest.xml", "<omexManifest/>")
    with pytest.raises(ecell.ModelError, match="the archive holds no SBML model"):
        ecell.load(tmp_path / "model.omex")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(ecell.ModelError, match="No such file"):
        ecell.load(tmp_path / "absent.xml")
    with pytest.raises(ecell.ModelError, match="directory"):
        ecell.load(tmp_path)


@pytest.mark.parametrize("root", ["sbml", "eml"])
def test_entities_are_never_loaded(root, sbml, tmp_path):
    (tmp_path / "value.txt").write_text("0.5")
    (tmp_path / "outer.dtd").write_text('<!ENTITY v "0.5">')
    document = sbml(parameters='<parameter id="k" value="0.5"/>') if root == "sbml" else EML
    path = tmp_path / "model.xml"

    def load_with(doctype, value):
        path.write_text(document.replace("?>", f"?>{doctype}").replace("0.5", value))
        return ecell.load(path)

    with pytest.raises(ecell.ModelError, match="declares XML entities"):
        load_with(f'<!DOCTYPE {root} [<!ENTITY v SYSTEM "value.txt">]>', "&v;")
    outer = f'<!DOCTYPE {root} SYSTEM "{tmp_path / "outer.dtd"}">'
    with pytest.raises(ecell.ModelError, match="not well formed"):
        load_with(outer, "&v;")
    assert load_with(outer, "0.25")["k"] == 0.25


def test_saving_replaces_a_file_whole_or_not_at_all(tmp_path):
    model = ecell.loads(EML)
    target, link = tmp_path / "model.eml", tmp_path / "link.EML"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    model.save(link)
    assert link.is_symlink()
    assert ecell.load(target)["k"] == 0.5
    assert target.stat().st_mode & 0o777 == 0o640

    (tmp_path / "folder.eml").mkdir()
    for name, cause in [
        ("folder.eml", "cannot be written"),
        ("no/m.eml", "cannot"),
        ("m.txt", "txt"),
    ]:
        with pytest.raises(ecell.ModelError, match=cause):
            model.save(tmp_path / name)
    assert {path.name for path in tmp_path.iterdir()} == {"model.eml", "link.EML", "folder.eml"}
