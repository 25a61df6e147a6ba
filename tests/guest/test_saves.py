"""A kill or a full disk during any save leaves the old file whole.

A limit on the size of files gives both: past it a write fails, or its signal kills the process.
"""

import io
import os
import resource
import signal
import stat
import sys
import threading
from contextlib import redirect_stderr
from functools import cache
from traceback import format_exc

import numpy as np
import pytest
from ecell.analysis.MatrixIO import writeMatrix
from ecell.analysis.SBMLExporter import SBMLExporter
from ecell.ECDDataFile import ECDDataFile
from ecell.eml import Eml
from ecell.Session import Session
from ecell.TableIO import writeArray
from guest.jobs import DECAY, EXAMPLES, birth_death, run_experiment
from numpy.testing import assert_array_equal

import ecell
from ecell import _core, fitting
from ecell_frontends import converters, dmc, session

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
mishaps = pytest.mark.parametrize("mishap", ["kill", "full disk"])

ROOM = 16  # bytes
TABLE = np.arange(20.0).reshape(10, 2)
EML = DECAY.parents[1] / "ecell3" / "scripts" / "decay.eml"


def command(main, *words):
    with redirect_stderr(io.StringIO()) as messages:
        status = main([str(word) for word in words])
    if status == 2:
        raise ecell.Error(messages.getvalue())
    assert status == 0, messages.getvalue()


def simulate(*words):
    command(session.main, DECAY, "--duration", 1, *words)


def old_session():
    made = Session()
    made.setMessageMethod(len)
    made.loadModel(EML)
    made.createLogger(f"Variable:/:{made.getEntityList('Variable', '/')[-1]}:Value")
    made.run(1)
    return made


experiment = cache(run_experiment)


@cache
def fitted():
    problem = fitting.Problem(DECAY, {"time": [1, 2], "S": [12, 7]}, {"k1": (0.1, 1)})
    return fitting.fit(problem, starts=1, seed=1)


def build_plugin():
    # This compiler writes some large file wherever -o says.
    script = 'while [ $# != 0 ]; do [ "$1" = -o ] && cp /bin/sh "$2"; shift; done; true'
    os.environ["CXX"] = f"sh -c '{script}' sh"
    command(dmc.main, EXAMPLES.parent / "plugins" / "samples" / "HillProcess.cpp")


DIRECT = {
    "SBML": lambda: birth_death().save("a.xml"),
    "EML": lambda: birth_death().save("a.eml"),
    "checkpoint": lambda: birth_death().checkpoint("a.checkpoint"),
    "result": lambda: birth_death().simulate(9).save("a.csv"),
    "packed result": lambda: birth_death().simulate(9).save("a.csv.gz"),
    "ensemble": lambda: birth_death().ensemble(9, runs=2).save("a.csv"),
    "analysis": lambda: ecell.load(DECAY).structure().jacobian.save("a.csv"),
    "fit": lambda: fitted().save("a.csv"),
    "experiment": lambda: experiment().save("."),
    "ECD": lambda: ECDDataFile(TABLE).save("a.ecd"),
    "loggers": lambda: old_session().saveLoggerData(),
    "table": lambda: writeArray("a.txt", TABLE),
    "matrix": lambda: writeMatrix("a.csv", TABLE),
    "Eml": lambda: Eml(EML).save("a.eml"),
    "-o": lambda: simulate("-o", "a.csv"),
    "--plot": lambda: simulate("--plot", "a.svg"),
    "--checkpoint": lambda: simulate("--checkpoint", "a.checkpoint", "-o", "a.csv"),
    "analysis -o": lambda: command(session.main, "structure", DECAY, "-o", "a.csv"),
    "em2eml": lambda: command(converters.em2eml, EXAMPLES / "pathway.em"),
    "eml2em": lambda: command(converters.eml2em, EML, "-f"),
}
# These first write scratch files, so the limit starts only as they open the file itself.
STAGED = {
    "EM": lambda: birth_death().save("a.em"),
    "saveModel": lambda: old_session().saveModel("a.eml"),
    "SBMLExporter": lambda: SBMLExporter(EML).saveAsSBML("a.xml"),
    "sbml2eml": lambda: command(converters.sbml2eml, DECAY, "-f"),
    "eml2sbml": lambda: command(converters.eml2sbml, EML, "-f"),
    "dmc": build_plugin,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CXX", "c++")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def has_unnamed_files(folder):
    try:
        os.close(os.open(folder, os.O_TMPFILE | os.O_WRONLY))
    except (AttributeError, OSError):
        return False
    return True


def suffer(mishap, save, *, room=ROOM, is_staged=False):
    """Save in a child, and check that the mishap has befallen it."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.alarm(120)
            sys.dont_write_bytecode = True
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            signal.signal(signal.SIGXFSZ, signal.SIG_DFL if mishap == "kill" else signal.SIG_IGN)
            if is_staged:
                replacement = _core.Replacement
                _core.Replacement = lambda path: limit() or replacement(path)
            else:
                limit()
            save()
        except BaseException as error:
            os.write(writer, f"{isinstance(error, ecell.Error)} {format_exc()}".encode())
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader, encoding="utf-8") as stream:
        told = stream.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if mishap == "kill":
        assert (status, told) == (-signal.SIGXFSZ, "")
    else:
        assert status == 0 and told.startswith("True") and "File too large" in told, told


@pytest.mark.parametrize("kind", DIRECT | STAGED)
def test_the_old_file_stays_whole(folder, kind):
    save = (DIRECT | STAGED)[kind]
    save()
    old = contents(folder)
    assert old and min(map(len, old.values())) > ROOM
    for mishap in ("full disk", "kill"):
        suffer(mishap, save, is_staged=kind in STAGED)
        found = contents(folder)
        if mishap == "kill" and not has_unnamed_files(folder):
            found = {path: found[path] for path in found if path.suffix != ".tmp"}
        assert found == old


@mishaps
def test_a_first_save_that_fails_leaves_no_part_of_a_file(folder, mishap):
    suffer(mishap, DIRECT["result"])
    assert not (folder / "a.csv").exists()


def test_a_full_disk_takes_back_the_rows_that_were_being_added(folder):
    writeArray("a.txt", TABLE)
    old = contents(folder)
    room = (folder / "a.txt").stat().st_size + ROOM
    suffer("full disk", lambda: writeArray("a.txt", TABLE, append=1), room=room)
    assert contents(folder) == old
    writeArray("a.txt", TABLE, append=1)
    assert_array_equal(np.loadtxt("a.txt"), [*TABLE, *TABLE])


@mishaps
def test_a_store_resumes(mishap):
    pytest.importorskip("zarr")
    job = {"duration": 5, "points": 4, "runs": 3000, "threads": 1}

    def stop(fraction):
        if fraction > 0.02:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        birth_death().ensemble(**job, store="a.zarr", progress=stop)
    suffer(mishap, lambda: birth_death().ensemble(**job, store="a.zarr"))
    resumed = birth_death().ensemble(**job, store="a.zarr")
    assert_array_equal(resumed.values, birth_death().ensemble(**job).values)


writers = pytest.mark.parametrize(
    "write",
    [lambda path: birth_death().save(path), lambda path: writeArray(path, TABLE)],
    ids=["C++", "Python"],
)


@writers
def test_a_save_keeps_the_link_and_the_mode(folder, write):
    real, link = folder / "real.xml", folder / "link.xml"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real.name)
    write(link)
    assert link.is_symlink() and stat.S_IMODE(real.stat().st_mode) == 0o640
    assert real.stat().st_size > ROOM and len(list(folder.iterdir())) == 2


@writers
def test_a_pipe_is_written_and_not_replaced(folder, write):
    pipe, received = folder / "pipe.xml", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    write(pipe)
    reader.join(60)
    write(folder / "file.xml")
    assert pipe.is_fifo() and received == [(folder / "file.xml").read_bytes()]


def test_a_save_to_an_open_stream_keeps_what_it_holds(folder):
    with (folder / "log").open("ab") as log:
        log.write(b"earlier\n")
        log.flush()
        writeArray(f"/dev/fd/{log.fileno()}", [[1]])
        log.write(b"later\n")
    assert (folder / "log").read_text().split() == ["earlier", "1.000000000000000e+00", "later"]
