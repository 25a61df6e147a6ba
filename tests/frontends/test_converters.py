"""ecell3-em2eml, ecell3-eml2em, ecell3-sbml2eml and ecell3-eml2sbml."""

import logging
import math
import subprocess
from pathlib import Path

import pytest

import ecell
from ecell_frontends.converters import em2eml, eml2em, eml2sbml, sbml2eml

DECAY = """@{ k = 0.5 }@
Stepper ODEStepper( ode ) {}
System System( / ) {
    StepperID ode;
    Variable Variable( S ) { Value 20; }
    Process MassActionFluxProcess( loss ) { k @k; VariableReferenceList [ _ :.:S -1 ]; }
}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logger = logging.getLogger("ecell")
    monkeypatch.setattr(logger, "handlers", [])
    Path("models").mkdir()
    Path("models/decay.em").write_text(DECAY)
    yield
    logger.setLevel(logging.NOTSET)


def check(path):
    result = ecell.load(path).simulate(2, select="S")
    assert result.values[-1, 0] == pytest.approx(20 / math.e, rel=1e-5)


@pytest.mark.parametrize("name", ["em2eml", "eml2em", "sbml2eml", "eml2sbml"])
def test_the_commands_are_installed(name, command):
    arguments = [command.with_name(f"ecell3-{name}"), "absent"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and done.stderr.startswith("absent: error")


def test_each_output_goes_to_the_working_directory():
    assert em2eml(["models/decay.em"]) == eml2em(["decay.eml"]) == eml2sbml(["decay.eml"]) == 0
    assert sbml2eml(["decay.xml", "--outfile=back.txt"]) == 0
    for name in ("decay.eml", "decay.em", "decay.xml", "back.txt"):
        check(name)
    assert "<sbml" in Path("decay.xml").read_text() and "<eml>" in Path("back.txt").read_text()


@pytest.mark.parametrize("convert", [eml2em, eml2sbml, sbml2eml])
def test_an_output_is_replaced_only_by_force(convert, decay_file, capsys):
    em2eml(["models/decay.em"])
    source = str(decay_file) if convert is sbml2eml else "decay.eml"
    Path("out").write_text("old")
    assert convert([source, "-o", "out"]) == 1 and Path("out").read_text() == "old"
    assert convert([source, "-o", "out", "-f"]) == 0
    check("out")
    capsys.readouterr()
    assert convert([source, "-o", "-"]) == 0 and capsys.readouterr().out == Path("out").read_text()


def test_em2eml_replaces_its_output_unless_it_fails_or_that_is_the_input(capsys):
    Path("decay.eml").write_text("old")
    Path("decay.em").write_text("System System( / ) {\n  @(missing)\n}")
    assert em2eml(["decay.em"]) == 2 and Path("decay.eml").read_text() == "old"
    assert capsys.readouterr().err.startswith("decay.em:2:3: error")
    assert em2eml(["-D", "decay.em"]) == 2 and "Traceback" in capsys.readouterr().err
    assert em2eml(["models/decay.em", "-o", "models/decay.em"]) == 2
    assert em2eml(["models/decay.em"]) == 0
    check("decay.eml")


def test_preprocessing_alone(capsys):
    assert em2eml(["-E", "models/decay.em"]) == 0 and not Path("decay.eml").exists()
    assert capsys.readouterr().out == DECAY.partition("\n")[2].replace("@k", "0.5")


def test_a_patch_adds_to_its_base():
    em2eml(["models/decay.em"])
    Path("more.em").write_text("System System( /cell ) { Variable Variable( X ) { Value 7; } }")
    assert em2eml(["-p", "decay.eml", "more.em"]) == 0
    check("more.eml")
    assert ecell.load("more.eml")["Variable:/cell:X"] == 7


def test_a_class_that_we_lack_converts():
    Path("own.em").write_text("System System( / ) { Process PumpProcess( p ) { rate [ 1 2 ]; } }")
    assert em2eml(["own.em"]) == eml2em(["-f", "own.eml"]) == 0
    assert "Process PumpProcess( p ) {\n        rate [1 2];" in Path("own.em").read_text()


def test_the_stepper_of_sbml_can_be_chosen(decay_file, capsys):
    assert sbml2eml([str(decay_file), "-S", "ODE45Stepper"]) == 0
    assert [s.class_name for s in ecell.load("decay.eml").steppers] == ["ODE45Stepper"]
    check("decay.eml")
    assert sbml2eml([str(decay_file), "-f", "--Stepper=ODE54Stepper"]) == 2
    assert "ODE54Stepper" in capsys.readouterr().err
