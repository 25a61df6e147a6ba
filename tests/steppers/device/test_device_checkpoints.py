"""The state on a device is stored, and does not depend on who looks at it."""

import pytest
from checkpointing import assert_goes_on
from numpy.testing import assert_array_equal

import ecell


def relaxation(mu, **options):
    builder = ecell.Builder().ode("x", "y", initial=2)
    builder.ode("y", f"{mu} * ((1 - x^2) * y - x)", initial=0)
    builder.ode("z", "abs(x) - z / (1 + z)", initial=0).event("x < 0", {"z": "z + 1"})
    return builder.build(device="opencl", rtol=1e-4, **options)


@pytest.mark.parametrize(("mu", "method"), [(5, "dopri5"), (5, "bdf"), (2000, "ode")])
def test_a_stored_run_goes_on_bit_for_bit(mu, method):
    assert assert_goes_on(relaxation(mu, method=method), 3)["events"] > 0


def test_the_outputs_have_no_say_in_the_choice_of_method():
    few, many = (relaxation(2000).simulate(3, points) for points in (2, 2001))
    assert few.stats["method_switches"] > 0
    assert_array_equal(few.values[-1], many.values[-1])
