"""Eml, ecssupport, ECD files and tables."""

import io
from pathlib import Path

import numpy as np
import pytest
from ecell.DataFileManager import DataFileManager
from ecell.ECDDataFile import ECDDataFile
from ecell.eml import Eml, convertSystemFullID2SystemID, convertSystemID2SystemFullID
from numpy.testing import assert_array_equal

import ecell
from ecell import TableIO, ecs_constants
from ecell import ecssupport as support

DECAY = Path(__file__).parent / "scripts" / "decay.eml"


def test_an_eml_reads_as_lists_of_strings_in_document_order():
    with DECAY.open() as file:
        eml = Eml(file)
    assert (eml.getStepperList(), eml.getStepperClass("ode")) == (["ode"], "ODE45Stepper")
    assert eml.getStepperPropertyList("ode") == ["Tolerance"]
    assert eml.getStepperProperty("ode", "Tolerance") == ["1e-9"]
    assert [eml.getEntityList("System", path) for path in ("", "/", "/gut")] == [["/"], ["gut"], []]
    assert eml.getEntityList("Variable", "/gut") == ["SIZE", "drug"]
    assert eml.getEntityClass("Process:/gut:clear") == "DecayFluxProcess"
    assert eml.getEntityPropertyList("Process:/gut:clear") == ["T", "VariableReferenceList"]
    assert eml.getEntityProperty("Variable:/gut:drug:NumberConc") == ["125"]
    assert eml.getEntityProperty("Process:/gut:clear:VariableReferenceList")[0] == [
        "_",
        ":..:waste",
        "1",
    ]


def test_an_eml_is_edited_and_setting_replaces(tmp_path):
    eml = Eml()
    eml.createEntity("System", "System::/")
    for name in ("spare", "ode"):
        eml.createStepper("ODEStepper", name)
        eml.setStepperProperty(name, "Tolerance", ["1e-8"])
    for entity in ("System:/:a", "System:/a:b", "System:/:ab", "Variable:/:x", "Variable:/:y"):
        eml.createEntity(entity.partition(":")[0], entity)
    for value in ("1", "2"):
        eml.setEntityProperty("Variable:/:x", "Value", [value])
    eml.setEntityProperty("Variable:/:x", "Colour", ["red"])
    eml.setEntityInfo("Variable:/:x", "two\nlines")
    eml.deleteEntityProperty("Variable:/:x", "Colour")
    eml.deleteStepper("spare")
    eml.deleteEntity("Variable:/:y")
    eml.deleteEntity("System:/:a")
    assert not eml.isEntityExist("System:/a:b") and eml.isEntityExist("System:/:ab")
    eml.save(tmp_path / "m.eml")
    assert Eml(tmp_path / "m.eml").getEntityInfo("Variable:/:x") == "two\nlines"
    model = ecell.load(tmp_path / "m.eml")
    assert (model.variables, model["x"], model["ode.Tolerance"]) == (["Variable:/:x"], 2, 1e-8)


@pytest.mark.parametrize("text", ["", " a ", "a\n  b", "#x0A", "<&>\0", "é%41"])
def test_any_text_survives_in_an_eml(text):
    eml = Eml(DECAY)
    eml.setEntityProperty("System::/", "Name", [text])
    assert Eml(io.StringIO(eml.asString())).getEntityProperty("System::/:Name") == [text]
    assert ecell.loads(eml.asString())["System::/:Name"] == text


def test_a_broken_eml_names_its_line():
    with pytest.raises(RuntimeError, match=":2: error"):
        Eml(io.StringIO("<eml>\n<system></eml>"))


def test_ids_convert_between_text_and_tuples():
    full_id, full_pn = support.createFullID("Variable:/a:x"), support.createFullPN("Process:/:p:k")
    assert (full_id, full_pn) == ((2, "/a", "x"), (3, "/", "p", "k"))
    assert support.createFullIDString(full_id) == "Variable:/a:x"
    assert (
        support.createFullPNString(support.convertFullIDToFullPN(full_id, "Value"))
        == "Variable:/a:x:Value"
    )
    assert support.convertFullPNToFullID(full_pn) == ((support.PROCESS, "/", "p"), "k")
    for path, system in (("/", "System::/"), ("/a", "System:/:a"), ("/a/b", "System:/a:b")):
        assert (convertSystemID2SystemFullID(path), convertSystemFullID2SystemID(system)) == (
            system,
            path,
        )
        assert support.createFullIDFromSystemPath(path) == support.createFullID(system)
        assert support.createSystemPathFromFullID(support.createFullID(system)) == path
    assert [support.joinSystemPath(base, "b") for base in ("/", "/a")] == ["/b", "/a/b"]
    assert ecs_constants.ENTITYTYPE_STRING_LIST[ecs_constants.ENTITYTYPE_DICT["System"]] == "System"
    for validate, wrong in ((support.validateFullID, full_pn), (support.validateFullPN, full_id)):
        with pytest.raises(ValueError, match="must be"):
            validate(wrong)


def test_an_ecd_file_has_the_old_layout(tmp_path):
    file = ECDDataFile([[0, 250]], tmp_path / "dose")
    file.setDataName("Variable:/gut:drug:Value")
    file.setNote("single\ndose")
    file.save()
    header = (
        "#DATA: Variable:/gut:drug:Value\n#SIZE: 2 1\n#LABEL: t\tvalue\tavg\tmin\tmax\n"
        "#NOTE: single dose\n#\n#----------------------\n"
    )
    assert (file.getHeaderString(), file.getHeaderList()) == (header, header.splitlines())
    assert (
        tmp_path / "dose.ecd"
    ).read_text() == f"{header}0.000000000000000e+00\t2.500000000000000e+02\t\n"
    read = ECDDataFile()
    read.load(file.getFileName())
    assert (read.getDataName(), read.getNote()) == (file.getDataName(), "single dose")
    assert (read.getSize(), read.getSizeOfColumn(), read.getSizeOfLine()) == ((2, 1), 2, 1)
    for label in ("t  x", ["t", "x"]):
        read.setLabel(label)
        assert read.getLabel() == "t\tx"
    (tmp_path / "dose.ecd").write_text("#DATA: x\n1 2\n")
    with pytest.raises(RuntimeError, match=r"dose\.ecd:2"):
        read.load()


def test_a_manager_saves_and_loads_its_files(tmp_path):
    manager, file = DataFileManager(), ECDDataFile(np.eye(2), "unit")
    manager.setRootDirectory(tmp_path / "new")
    manager.getFileMap()["0"] = file
    manager.saveAll()
    file.setData([[7]])
    manager.loadAll()
    assert (manager.getRootDirectory() / "unit.ecd").exists()
    assert_array_equal(file.getData(), np.eye(2))


def test_a_table_is_written_appended_to_and_read(tmp_path):
    path = tmp_path / "table"
    TableIO.writeArray(path, [[1, 2]])
    TableIO.writeArray(path, [[3, 4]], append=1)
    path.write_text("! note\n" + path.read_text())
    assert_array_equal(TableIO.readTableAsArray(path, "#!"), [[1, 2], [3, 4]])
    assert TableIO.readColumns(path, "!") == [[1, 3], [2, 4]]
    with pytest.raises(RuntimeError, match="table:1"):
        TableIO.readColumns(path, "#")
