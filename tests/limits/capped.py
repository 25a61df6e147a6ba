"""Opens each file that is named, in a process of its own with little memory, time and stack.

It prints a JSON object of the outcomes: "ok", an error's message, or how the process ended.
"""

import json
import os
import resource
import sys
import threading
from pathlib import Path

import ecell
from ecell import eml, fitting, sedml

MEMORY = 1 << 30  # beyond what the imports take
CPU_SECONDS = 30
STACK = 512 << 10  # what macOS gives a thread, and a sixteenth of what Linux does


def use(path):
    if path.suffix == ".sedml":
        sedml.run(path, threads=1)
    elif path.suffix == ".yaml":
        fitting.Problem(path).objective()
    elif path.suffix == ".csv":
        fitting.Problem(ecell.Builder().parameters(k=1).build(), path, {"k": (0, 1)})
    elif path.suffix == ".old":
        eml.Eml(path).asString()
    elif path.suffix == ".check":
        ecell.validate(path)
    elif path.suffix == ".py":
        exec(path.read_text(), {"ecell": ecell})
    else:
        model = ecell.load(path)
        model.simulate(1, 2, threads=1)
        for suffix in (".eml", ".em", ".xml"):
            model.save(path.with_name(f"saved{suffix}"))


def attempt(path, answer):
    try:
        use(path)
        answer.write_text("ok")
    except BaseException as error:
        answer.write_text(f"{type(error).__name__}: {error}"[-50_000:])


def outcome(path):
    answer = path.with_name("outcome")
    if (child := os.fork()) == 0:
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        threading.stack_size(STACK)
        thread = threading.Thread(target=attempt, args=(path, answer))
        thread.start()
        thread.join()
        os._exit(0)
    _, status, usage = os.wait4(child, 0)
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{seconds:5.2f} s {usage.ru_maxrss >> 10:5} MiB  {path.parent.name}", file=sys.stderr)
    return answer.read_text() if status == 0 else f"ended by signal {os.WTERMSIG(status)}"


if __name__ == "__main__":
    print(json.dumps({name: outcome(Path(name)) for name in sys.argv[1:]}))
