"""The interactive prompt: Python's own, with the model at hand."""

from __future__ import annotations

import code
import re
import rlcompleter
import sys
from typing import Any

import ecell

_HINTS = """\
  model.simulate(10).plot()   model["name"]            model.names
  model.run(10)               model.step()             model.steppers
  model.processes             model.properties("name") help(model)"""
_KEY = re.compile(r"""(?P<owner>[A-Za-z_]\w*)\[\s*(?P<quote>["'])(?P<start>[^"']*)$""")
_ARGUMENT = re.compile(
    r"""(?P<owner>[A-Za-z_]\w*)\.\w+\(.*?(?P<quote>["'])(?P<start>[\w\[\]:/.]*)$"""
)


def interact(model: ecell.Model | None) -> int:
    """Read and run Python until the input ends. Return 1 if piped input raised an error."""
    namespace: dict[str, Any] = {"__name__": "__console__", "ecell": ecell}
    if model is None:
        greeting = 'Start with model = ecell.load("model.xml"), or help(ecell).'
    else:
        namespace["model"] = model
        greeting = f"model = {model!r}\n{_HINTS}"
    console = Console(namespace)
    if not sys.stdin.isatty():
        console.interact(banner="", exitmsg="")
        return int(console.has_failed)
    complete_on_tab(namespace)
    console.interact(f"E-Cell {ecell.__version__}. Tab completes, Ctrl-D leaves.\n{greeting}", "")
    return 0


class Console(code.InteractiveConsole):
    has_failed = False

    def raw_input(self, prompt: str = "") -> str:
        if sys.stdin.isatty():
            _show_plots()
            return input(prompt)
        line = sys.stdin.readline()
        if not line and not self.buffer:
            raise EOFError
        # The empty line ends a block that the input left open; a second end of input drops it.
        if not line and not self.buffer[-1]:
            self.write("SyntaxError: the input ends inside a statement\n")
            self.has_failed = True
            raise EOFError
        return line.rstrip("\r\n")

    def showsyntaxerror(self, *arguments: Any, **options: Any) -> None:
        self.has_failed = True
        super().showsyntaxerror(*arguments, **options)

    def showtraceback(self) -> None:
        error = sys.exc_info()[1]
        if isinstance(error, BrokenPipeError) and not sys.stdout.isatty():
            raise error
        self.has_failed = True
        if isinstance(error, ecell.Error):
            self.write(f"{type(error).__name__}: {error}\n")
        else:
            super().showtraceback()


def complete_name(namespace: dict[str, Any], line: str) -> list[str] | None:
    """Return `line` with each way to finish a quoted name, or None if it does not end in one."""
    match = _KEY.search(line)
    ending = "]" if match else ""
    match = match or _ARGUMENT.search(line)
    if not match or line.count(match["quote"]) % 2 == 0:
        return None
    keys: list[str] = getattr(namespace.get(match["owner"]), "_ipython_key_completions_", list)()
    before, start = line[: match.start("start")], match["start"]
    return [before + key + match["quote"] + ending for key in keys if key.startswith(start)]


def complete_on_tab(namespace: dict[str, Any]) -> None:
    try:
        import readline
    except ImportError:
        return
    python = rlcompleter.Completer(namespace)
    matches: list[str] | None = None

    def complete(word: str, index: int) -> str | None:
        nonlocal matches
        if index == 0:
            matches = complete_name(namespace, readline.get_line_buffer()[: readline.get_endidx()])
        if matches is None:
            return python.complete(word, index)
        return matches[index][readline.get_begidx() :] if index < len(matches) else None

    readline.set_completer(complete)
    # After a quote that breaks words, readline would add a closing quote of its own.
    readline.set_completer_delims(re.sub("['\"]", "", readline.get_completer_delims()))
    is_editline = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if is_editline else "tab: complete")


def _show_plots() -> None:
    """Open the window of the first plot, and have later ones open by themselves."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot and not pyplot.isinteractive() and pyplot.get_fignums():
        pyplot.ion()
        pyplot.show(block=False)
