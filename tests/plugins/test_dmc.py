"""ecell-dmc, the CMake package and the tutorial work as the docs say."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from pages import DOCS, follow, section

import ecell
from ecell_frontends._dmc.source import survey

ROOT = Path(__file__).resolve().parent.parent.parent
PAGE = (DOCS / "plugins.md").read_text()
OLD = ROOT / "tests" / "plugins" / "ecell3" / "MassActionFluxProcess.cc"


def shell(command, folder):
    done = subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_three_commands_make_and_run_a_process(dmc, tmp_path):
    advice = dmc(tmp_path, "--new", "PumpProcess").stdout.splitlines()[1:]
    assert [line.strip() for line in advice] == re.findall(r"\$ (.*)", PAGE)[1:3]
    assert shell(advice[0], tmp_path) == ""
    assert shell(advice[1], tmp_path).startswith("time,")
    assert shell(f"{sys.executable} test_PumpProcess.py", tmp_path) == "passed\n"


def test_the_tutorial_builds_the_hill_sample(samples, tmp_path):
    follow(section(PAGE, "Tutorial: a Hill rate"), tmp_path)
    assert (tmp_path / "HillProcess.cpp").read_text() == (samples / "HillProcess.cpp").read_text()
    assert (tmp_path / "HillProcess.so").exists()


def test_cmake_finds_the_package(cell, process, samples, tmp_path):
    (tmp_path / "HillProcess.cpp").symlink_to(samples / "HillProcess.cpp")
    (tmp_path / "OldProcess.cpp").symlink_to(OLD)
    follow(section(PAGE, "CMake"), tmp_path)
    members = "Process HillProcess( hill ) { VariableReferenceList [ A :.:x ]; }"
    model = cell(tmp_path / "build", members + process("MassActionFluxProcess", x=-2, k=0.5), x=3)
    model.run(1)
    assert model.simulate(1)["x"][-1] == pytest.approx(3 / 7)


def test_the_headers_need_nothing_but_the_standard_library_and_gsl():
    headers = [
        path for path in (Path(ecell.__file__).parent / "include").rglob("*") if path.is_file()
    ]
    names = {
        name for path in headers for name in re.findall(r'#include [<"](.*)[>"]', path.read_text())
    }
    assert {name.split("/")[0] for name in names if "/" in name} == {"ecell", "gsl"}


def test_a_failure_keeps_the_old_library_and_stops_no_other_source(dmc, tmp_path):
    (tmp_path / "bad.cpp").write_text("int ecell_plugin() { return missing; }")
    (tmp_path / "bad.so").write_text("old")
    (tmp_path / "-good one.cpp").write_text("int ecell_plugin() { return ANSWER; }")
    done = dmc(tmp_path, "-DANSWER=1", "bad.cpp", "./-good one.cpp", "-O1", status=1)
    assert "bad.cpp:1:" in done.stderr and done.stderr.endswith("bad.cpp did not compile\n")
    assert (tmp_path / "bad.so").read_text() == "old"
    assert {path.name for path in tmp_path.glob("*.so")} == {"bad.so", "-good one.so"}


def test_a_function_that_is_defined_nowhere_fails_the_build(dmc, tmp_path):
    (tmp_path / "a.cpp").write_text("int helper(); int ecell_plugin() { return helper(); }")
    assert "helper" in dmc(tmp_path, "a.cpp", status=1).stderr


def test_the_source_of_a_header_is_compiled_in(dmc, tmp_path):
    (tmp_path / "helper.hpp").write_text("int helper();")
    (tmp_path / "helper.cpp").write_text("int helper() { return 1; }")
    (tmp_path / "a.cpp").write_text(
        '#include "helper.hpp"\nint ecell_plugin() { return helper(); }'
    )
    dmc(tmp_path, "a.cpp", "helper.cpp", "--output=named.so")
    assert [path.name for path in tmp_path.glob("*.so")] == ["named.so"]


@pytest.mark.parametrize(
    ("arguments", "variables", "complaint"),
    [
        ([], {}, "give sources"),
        (["absent.cpp"], {}, "absent.cpp: error\n  it cannot be read"),
        (["empty.cpp"], {}, "end it with ECELL_EXPORT"),
        (["stepper.cpp"], {}, "ecell::sdk::Stepper as docs/plugins.md shows"),
        (["variable.cpp"], {}, "it is an E-Cell 3 Variable"),
        (["a.cpp", "sub/a.cpp"], {}, "would both be a.so"),
        (["a.cpp", "-o", "absent"], {}, "there is no such folder"),
        (["a.cpp", "-j", "0"], {}, "-j takes"),
        (["a.cpp"], {"CXX": "absent++"}, "the compiler absent++ cannot be run"),
        (["a.cpp"], {"CXXFLAGS": "'"}, "CXXFLAGS is ill-formed"),
        (["--new", "../Up"], {}, "cannot name a class"),
        (["--new", "class"], {}, "cannot name a class"),
        (["--new", "FluxProcess"], {}, "the SDK has a class FluxProcess"),
        (["--new", "Taken"], {}, "Taken.em: error\n  it exists"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(dmc, tmp_path, arguments, variables, complaint):
    (tmp_path / "sub").mkdir()
    for name in ("a.cpp", "sub/a.cpp"):
        (tmp_path / name).write_text("ECELL_EXPORT(A);")
    (tmp_path / "empty.cpp").write_text("// ECELL_EXPORT(A);")
    (tmp_path / "Taken.em").touch()
    (tmp_path / "stepper.cpp").write_text("LIBECS_DM_INIT( LeapStepper, Stepper );")
    (tmp_path / "variable.cpp").write_text("LIBECS_DM_INIT( Pool, libecs::Variable );")
    before = set(tmp_path.iterdir())
    assert complaint in dmc(tmp_path, *arguments, status=2, **variables).stderr
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("code", "ownership", "statics"),
    [
        ('// new\n/* malloc( */ Real renewal; puts("new"); x = a & b; i = &*j;', None, []),
        ("p = &getVariableReference( name ); q = &theVariableReferenceVector[ 0 ];", None, []),
        ("p = new Real[ 3 ];", "new", []),
        ("m = gsl_matrix_calloc( 2, 2 );", "gsl_matrix_calloc", []),
        ("FILE* theLog;", "FILE", []),
        ("theChoice = &k1;", "= &k1", []),
        ("static const Real a = 1; const static int b = 2; static Real f( Real x );", None, []),
        ("static Real a( 0 ); static int b = 1; static std::vector<int> c;", None, ["a", "b", "c"]),
    ],
)
def test_signs_of_shared_state_are_found_in_a_local_header(tmp_path, code, ownership, statics):
    (tmp_path / "base.hpp").write_bytes("// 速度\n".encode("shift_jis") + code.encode())
    (tmp_path / "a.cpp").write_text('#include "base.hpp"\nLIBECS_DM_INIT( A, Process );')
    source = survey(tmp_path / "a.cpp", [])
    assert (source.ownership, source.statics) == (ownership, statics)
