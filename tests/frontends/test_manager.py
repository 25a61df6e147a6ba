"""ecell-session-manager, and the clusters of ecell-session."""

import math
import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import dask.config
import dask_jobqueue  # noqa: F401 (its defaults must be there before a test changes one)
import psutil
import pytest
from dask_cluster import closed_port, is_gone, wait_for
from ecell.session_manager import ERROR, FINISHED, QUEUED, RUN, SessionManager

import ecell
from ecell._ecell3.manager import environments

MANAGER = Path(sys.executable).with_name("ecell3-session-manager")
SWEEP = """
for duration in xrange(1, COUNT + 1):
    registerEcellSession('job.ess', {'T': duration, 'LABEL': "it's $HOME"}, [MODEL])
bad = registerEcellSession('job.ess', {'T': -1}, [MODEL])
print run(), isFinished(), isError(), getConcurrency(), theEsm is self
for job in getFinishedSessionProxyList():
    print job.getJobID(), getStdout(job.getJobID()).strip()
print getSessionProxy(bad).getStatus(), 'job.ess:2' in getStderr(bad)
"""
JOB = """loadModel('decay.xml')
run(T)
print LABEL, getEntityProperty('Variable:/:S:Value')
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def manager(cluster):
    with closing(SessionManager(cluster=cluster.client)) as opened:
        yield opened


def shell_job(manager, text, *arguments, **settings):
    name = Path(f"job{len(manager.getSessionProxies())}.sh")
    name.write_text(text)
    return manager.registerSessionProxy(str(name), "sh", *arguments, **settings)


def pid_in(path):
    return int(wait_for(lambda: Path(path).exists() and Path(path).read_text().strip()))


def test_a_script_of_e_cell_3_runs_its_sessions_and_deletes_only_its_own_files(decay_file):
    full_id = next(name for name in ecell.load(decay_file).variables if name.endswith(":S"))
    Path("job.ess").write_text(JOB.replace("Variable:/:S", full_id))
    Path("sweep.py").write_text(SWEEP)
    Path("tmp").mkdir()
    Path("tmp/mine").touch()
    command = [MANAGER, "sweep.py", "-c", "2", "-DCOUNT=2", f"-DMODEL={decay_file}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    first, *rows, last = done.stdout.splitlines()
    assert (first, last) == ("True True True 2 True", "3 True")
    assert [row.rsplit(" ", 1)[0] for row in rows] == ["1 it's $HOME", "2 it's $HOME"]
    amounts = [float(row.split()[-1]) for row in rows]
    assert amounts == pytest.approx([20 * math.exp(-t / 2) for t in (1, 2)], rel=1e-5)
    assert list(Path("tmp").iterdir()) == [Path("tmp/mine")]


@pytest.mark.parametrize("shares_folder", [True, False])
def test_a_job_has_its_folder_files_and_output(manager, shares_folder):
    Path("data").mkdir()
    Path("data/x").write_text("content")
    manager.setStdoutFileName("out")
    script = 'cat data/x; echo " $1"; pwd > made; echo oops >&2; exit 3'
    job = shell_job(manager, script, ["a; b"], ["data/"])
    folder = Path(manager.getJobDirectory(job))
    if not shares_folder:
        manager._workspace().marker.unlink()
    assert manager.getSessionProxy(job).getStatus() == QUEUED and manager.getConcurrency() == 2
    assert manager.run() and manager.isError()
    assert folder == Path.cwd() / "tmp" / str(os.getpid()) / "1"
    assert (manager.getStdout(job), manager.getStderr(job)) == ("content a; b\n", "oops\n")
    assert ((folder / "made").read_text() == f"{folder}\n") == shares_folder
    assert (folder / "out").exists()
    manager.close()
    assert not Path("tmp").exists()


def test_a_job_past_its_time_is_killed_and_queued_again_up_to_the_limit(manager, tmp_path):
    manager.setRetryLimit(1)
    stuck = shell_job(manager, f"sleep 600 & echo $! >> {tmp_path}/pids; wait", timeout=2)
    second_time = shell_job(manager, "[ -f tried ] || { touch tried; sleep 600; }", timeout=2)
    assert manager.run()
    assert manager.getSessionProxy(stuck).getStatus() == ERROR
    assert manager.getSessionProxy(second_time).getStatus() == FINISHED
    assert "more than 2 s" in manager.getStderr(stuck)
    pids = [int(pid) for pid in Path("pids").read_text().split()]
    assert len(pids) == 2
    wait_for(lambda: not any(psutil.pid_exists(p) and not is_gone(psutil.Process(p)) for p in pids))


def test_jobs_wait_their_turn_and_can_be_stopped_and_cleared(manager):
    manager.setConcurrency(1)
    slow, quick = shell_job(manager, "echo $$ > pid; sleep 600"), shell_job(manager, "true")
    manager.run(block=False)
    process = psutil.Process(pid_in(manager.getJobDirectory(slow) + "pid"))
    manager.update()
    assert [job.getStatus() for job in manager.getSessionProxies()] == [RUN, QUEUED]
    assert manager.isRunning() and not manager.poll(0.1)
    manager.stop(slow)
    wait_for(lambda: is_gone(process))
    wait_for(lambda: manager.update() or manager.isFinished())
    assert [job.getStatus() for job in manager.getSessionProxies()] == [ERROR, FINISHED]
    folder = Path(manager.getJobDirectory(slow))
    manager.clearErrorSessionProxies()
    assert [job.getJobID() for job in manager.getSessionProxies()] == [quick]
    assert not folder.exists()


def test_the_global_time_out_ends_the_run_and_folders_may_stay(manager):
    manager.setGlobalRunTimeout(0.3)
    manager.setTmpRootDir("jobs")
    manager.setTmpDirRemovable(False)
    shell_job(manager, "sleep 600", extrafilelist=["."])
    assert manager.run() is False and not manager.isRunning()
    manager.close()
    assert Path(f"jobs/{os.getpid()}/1/job0.sh").exists()


def test_a_program_that_is_missing_is_its_job_s_error(manager):
    Path("x").touch()
    job = manager.registerSessionProxy("x", "no-such-interpreter")
    assert manager.run() and "no-such-interpreter cannot be started" in manager.getStderr(job)


def test_bad_calls_are_refused():
    Path("x").touch()
    with closing(SessionManager()) as manager:
        for call, problem in [
            (lambda: manager.setEnvironment("Globus4"), "Globus4 is not supported"),
            (lambda: manager.registerEcellSession("missing.py"), "no such file"),
            (lambda: manager.registerEcellSession("x", {"f": print}), "f must be a literal"),
            (lambda: manager.registerEcellSession("x", timeout=-1), "0 or more"),
            (lambda: manager.setStdoutFileName("../x"), "base name"),
            (lambda: manager.setConcurrency(0), "at least 1"),
            (lambda: manager.getStdout(1), "no job 1"),
        ]:
            with pytest.raises(ecell.ModelError, match=problem):
                call()
        assert manager.isFinished() and manager.run()


def test_the_prompt_has_the_manager_s_functions_and_globus_is_refused():
    def run(*arguments, text=""):
        return subprocess.run([MANAGER, *arguments], input=text, capture_output=True, text=True)

    assert "Local 3" in run("-c3", text="print(getEnvironment(), getConcurrency())\n").stdout
    refused = run("-E", "Globus2")
    assert refused.returncode == 2 and "Globus2 is not supported" in refused.stderr


def test_ctrl_c_leaves_no_process_and_no_folder(tmp_path):
    Path("job.sh").write_text(f"echo $$ > {tmp_path}/pid; sleep 600")
    Path("sweep.py").write_text("registerSessionProxy('job.sh', 'sh')\nrun()\n")
    with psutil.Popen([MANAGER, "sweep.py"], stderr=subprocess.PIPE, text=True) as process:
        try:
            pid_in("pid")
            children = process.children(recursive=True)
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("interrupted\n", 130)
    wait_for(lambda: all(map(is_gone, children)))
    assert len(children) >= 2 and not Path("tmp").exists()


SBATCH = """#!/bin/sh
cp "$1" {folder}/submitted
sh {folder}/submitted > {folder}/worker.log 2>&1 &
echo "Submitted batch job $!"
echo $! > {folder}/pid
"""
# SLURM follows SIGTERM with SIGKILL, and Dask's worker can hang after the first.
SCANCEL = "#!/bin/sh\necho $1 > {folder}/cancelled\nkill -KILL $1\n"


def test_slurm_gets_a_job_script_that_starts_a_worker(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name, text in (("sbatch", SBATCH), ("scancel", SCANCEL)):
        Path(name).write_text(text.format(folder=tmp_path))
        Path(name).chmod(0o755)
    site = {
        "scheduler-options": {"host": "127.0.0.1"},
        "python": f"exec {sys.executable}",
        "local-directory": str(tmp_path),
        "worker-extra-args": ["--host 127.0.0.1 --dashboard-address 127.0.0.1:0 --no-nanny"],
        "walltime": "00:07:00",
    }
    settings = dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()})
    with settings, closing(SessionManager(environment="slurm")) as manager:
        manager.setOptionList(["-p", "short", "--exclusive"])
        job = shell_job(manager, "echo done")
        manager.setGlobalRunTimeout(120)
        assert manager.run() and manager.getStdout(job) == "done\n"
        worker = psutil.Process(pid_in("pid"))
    assert pid_in("cancelled") == worker.pid
    wait_for(lambda: is_gone(worker))
    lines = Path("submitted").read_text().splitlines()
    wanted = ["--cpus-per-task=1", "--mem=2G", "-t 00:07:00", "-p short", "--exclusive"]
    assert {f"#SBATCH {line}" for line in wanted} <= set(lines)


def test_a_batch_job_that_is_refused_is_an_error(tmp_path, monkeypatch):

    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    Path("sbatch").write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
    Path("sbatch").chmod(0o755)
    settings = dask.config.set({"jobqueue.slurm.scheduler-options": {"host": "127.0.0.1"}})
    with settings, closing(SessionManager(environment="SLURM")) as manager:
        shell_job(manager, "true")
        with pytest.raises(ecell.ModelError, match="refused a job: invalid partition"):
            manager.run()


@pytest.mark.parametrize(
    ("system", "command"), [("SLURM", "sbatch"), ("SGE", "qsub"), ("LSF", "bsub"), ("PBS", "qsub")]
)
def test_a_batch_system_that_is_not_here_says_so(system, command, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ecell.ModelError, match=f"{system} is not here: there is no {command}"):
        environments.batch_cluster(system, [])


def test_the_session_takes_a_cluster_and_a_store(session, cluster, decay_file):
    job = [decay_file, "--duration", 1, "--points", 3, "--method", "ssa", "--seed", 1]
    done = session(*job, "--runs", 50, "--cluster", cluster.address, "--store", "runs.zarr")
    assert (done.stdout, done.stderr) == (session(*job, "--runs", 50).stdout, "")
    assert Path("runs.zarr/values").is_dir()
    alone = session(*job, "--cluster", "local")
    assert alone.returncode == 2 and "add --runs" in alone.stderr


@pytest.mark.parametrize("scheme", ["tls", "nonsense"])
def test_a_scheduler_that_cannot_be_used_gives_only_a_message(session, decay_file, scheme):
    with closed_port() as address:
        address = address.replace("tcp", scheme)
        done = session(decay_file, "--duration", 1, "--runs", 2, "--cluster", address)
    assert done.returncode == 2 and f"{address} cannot be reached" in done.stderr
