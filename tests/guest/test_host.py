"""We leave a program's locale, its libraries and its output alone, and they leave us alone."""

import importlib.util
import shutil
import subprocess

import pytest
from guest.jobs import everyday_work


@pytest.fixture(scope="module")
def locales(tmp_path_factory):
    """A folder with the locale `comma`, which writes 1234.5 as 1.234,5."""
    if shutil.which("localedef") is None:
        pytest.skip("there is no localedef")
    folder = tmp_path_factory.mktemp("locales")
    (folder / "source").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3;3\nEND LC_NUMERIC\n'
    )
    # It complains of the categories that are left out.
    command = ["localedef", "--force", "-i", folder / "source", folder / "comma"]
    subprocess.run(command, capture_output=True)
    if not (folder / "comma" / "LC_NUMERIC").exists():
        pytest.skip("localedef lacks its character maps: install locales")
    return folder


@pytest.mark.parametrize("language", ["C", "C++"])
def test_numbers_read_and_print_alike_under_a_decimal_comma(python, locales, tmp_path, language):
    code = """
        import ctypes, locale, sys
        from pathlib import Path

        locale.setlocale(locale.LC_NUMERIC, "comma")
        if sys.argv[1] == "C++":
            # std::locale::global(std::locale("")), which streams then follow
            library = ctypes.CDLL("libstdc++.so.6")
            chosen, former = ctypes.c_void_p(), ctypes.c_void_p()
            library._ZNSt6localeC1EPKc(ctypes.byref(chosen), b"")
            library._ZNSt6locale6globalERKS_(ctypes.byref(former), ctypes.byref(chosen))
        before = locale.setlocale(locale.LC_ALL)

        from guest.jobs import everyday_work

        print(everyday_work(Path()), end="")
        assert locale.setlocale(locale.LC_ALL) == before and locale.str(1.5) == "1,5"
    """
    environment = {"LOCPATH": str(locales), "LC_NUMERIC": "comma", "LC_ALL": "", "LANG": "C"}
    assert python(code, language, **environment) == everyday_work(tmp_path)


PEERS = {
    "libsbml": """
        document = libsbml.readSBMLFromFile(str(DECAY))
        law = document.getModel().getReaction(0).getKineticLaw().getMath()
        assert isinstance(law, libsbml.ASTNode) and "k1" in libsbml.formulaToL3String(law)
    """,
    "libsedml": """
        document = libsedml.readSedMLFromFile(str(EXAMPLES / "half_lives.sedml"))
        assert isinstance(document.getDataGenerator(0).getMath(), libsedml.ASTNode)
    """,
    "roadrunner": """
        runner = roadrunner.RoadRunner(str(DECAY))
        expect(runner.simulate(0, 2, 3, ["S"])[-1, 0], 20 / math.e)
    """,
    "COPASI": """
        data = COPASI.CRootContainer.addDatamodel()
        assert data.importSBML(str(DECAY))
        expect(data.getModel().getMetabolite(0).getInitialConcentration(), 10)
    """,
}
# What imports another library of libSBML's family.
NEIGHBOURS = {"libsbml": "jobs.run_experiment()", "libsedml": "jobs.read_petab(Path())"}


@pytest.mark.parametrize("is_first", [True, False], ids=["before", "after"])
@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_works_beside_us(python, peer, is_first):
    if importlib.util.find_spec(peer) is None:
        pytest.skip(f"{peer} is not installed")
    neighbour = NEIGHBOURS.get(peer, "") if is_first else ""
    code = f"""
        import {peer if is_first else "ecell"}
        import math
        from pathlib import Path
        from guest import jobs
        from guest.jobs import DECAY, EXAMPLES, expect

        ours = jobs.everyday_work(Path())
        import {peer}
        {neighbour}
        {PEERS[peer]}
        print(jobs.everyday_work(Path()) == ours)
    """
    assert python(code) == "True\n"


WARNING = """
        import logging, sys, warnings
        from pathlib import Path

        warnings.simplefilter("default")
        {setup}
        import ecell
        from guest import jobs

        # One warning comes from the kernel, and one from Python.
        blow_up = ecell.Builder().ode("x", "x^2 - 1", initial=1).build()
        assert list(blow_up.ensemble(9, set=dict(x=[0, 2])).errors) == [1]
        assert not blow_up.steady_state().stable
"""


def test_the_library_prints_nothing_unasked(python):
    more = """
        jobs.everyday_work(Path())
        ecell.devices()
        for path in sorted((jobs.ROOT / "tests" / "cases").glob("*.xml")):
            try:
                ecell.validate(path)
                ecell.load(path).simulate(2, max_steps=10_000)
            except ecell.Error:
                pass
        assert not logging.getLogger().handlers
    """
    assert python(WARNING.format(setup="") + more) == ""


@pytest.mark.parametrize(
    "setup", ["logging.basicConfig(stream=sys.stdout)", "sys.ps1, sys.stderr = '>>> ', sys.stdout"]
)
def test_warnings_show_once_to_a_program_that_asks_and_at_a_prompt(python, setup):
    first, second = python(WARNING.format(setup=setup)).splitlines()
    assert "1 of 2 runs failed" in first and "unstable" in second
