"""The automatic method goes by the work that each exact method takes."""

import ecell


def ring(size, amount):
    """Each species turns into the next, at the same rate: there is no order to search in."""
    builder = ecell.Builder().species({f"X{i}": amount for i in range(size)})
    for i in range(size):
        builder.reaction(f"X{i} -> X{(i + 1) % size}", 1)
    return builder


def final_method(builder, duration):
    stats = builder.build(method="ssa").simulate(duration, 2, seed=1).stats
    return stats["methods"]["ssa"]


def test_many_busy_reactions_are_left_to_rejection():
    assert final_method(ring(1000, 100), 2) == "rssa"


def test_rejection_is_given_up_where_single_molecules_do_most_of_the_firing():
    builder = ring(100, 1).species(On=1, Off=0).reaction("On <-> Off", (1e5, 1e5))
    assert final_method(builder, 2) == "direct"
