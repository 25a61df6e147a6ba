import matplotlib
import pytest

import ecell

matplotlib.use("agg")


@pytest.fixture
def decay(decay_file):
    return ecell.load(decay_file)


@pytest.fixture
def birth_death():
    """From X = 0, X is Poisson with the mean 100 (1 - exp(-t / 10))."""
    builder = ecell.Builder().species(X=0).parameters(birth=10, death=0.1)
    return builder.reaction("-> X", "birth").reaction("X ->", "death").build(method="ssa")


@pytest.fixture
def blow_up():
    """x = 1 / (1 / x0 - t), and x0 = 1."""
    return ecell.Builder().ode("x", "x^2", initial=1).build()
