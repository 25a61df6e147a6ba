import time

import pytest

import ecell
from ecell_frontends._monitor import opening
from ecell_frontends._monitor.session import Session


@pytest.fixture(scope="session")
def until():
    """Return a function that waits for a condition, however busy the machine is."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return value

    return wait


@pytest.fixture
def start():
    """Return a function that starts a Session of a model."""
    sessions = []

    def make(model, span=None):
        sessions.append(Session(lambda: opening.open_model(model, "test", span=span)))
        return sessions[-1]

    yield make
    for each in sessions:
        each.close()


@pytest.fixture
def decay(start):
    """A Session in which A = 8 exp(-k t), with k = 1/2, and B is the rest."""
    builder = ecell.Builder().species(A=8, B=0).parameters(k=0.5)
    return start(builder.reaction("A -> B", rate="k * A", name="R").build(rtol=1e-9), span=10)


@pytest.fixture(scope="session")
def settle(until):
    """Return a function that gives a Session's frame once it has nothing left to do."""

    def wait(session):
        session.read(id).result()
        until(lambda: not session.frame.is_running and "Computing" not in session.frame.course[1])
        return session.frame

    return wait
