"""The exact distribution of a random model's counts, from its chemical master equation."""

import itertools
import re

import numpy as np
from properties.reference_solver import Instant, Unsuitable
from scipy.integrate import solve_ivp


def _channels(model):
    """Yield each way in which a reaction fires: itself, its propensity, what it takes and gives."""
    for reaction in model.reactions.values():
        law, left, right = reaction.law, reaction.reactants, reaction.products
        if reaction.is_reversible:
            size, forward, backward, rest = re.fullmatch(
                r"(\w+) \* \((.*) - (.*)\)(.*)", law
            ).groups()
            yield reaction, f"{size} * {backward}{rest}", right, left
            law = f"{size} * {forward}{rest}"
        yield reaction, law, left, right


def _moves(model, names, first):
    """Return the states that can be reached, and for each its firings with where they lead."""
    states, moves, channels = [first], [], [*_channels(model)]
    for state in states:
        moves.append([])
        for reaction, law, taken, given in channels:
            left = [count - taken.get(name, 0) for name, count in zip(names, state, strict=True)]
            if min(left) >= 0:
                after = tuple(n + given.get(name, 0) for name, n in zip(names, left, strict=True))
                if after not in states:
                    states.append(after)
                moves[-1].append((reaction, law, states.index(after)))
    return states, moves


def distribution(solution, end):
    """Return the states, as rows of counts, and their probabilities at `end`.

    `solution` gives all else that changes, which must not depend on the counts.
    """
    model, names = solution.model, [*solution.model.masses()]
    states, moves = _moves(model, names, tuple(model.values[name] for name in names))
    if not 3 <= len(states) <= 40:
        raise Unsuitable

    def flow(time, probabilities):
        around, change = solution.at(time).state, np.zeros(len(states))
        for source, state in enumerate(states):
            instant = Instant(model, time, around | dict(zip(names, state, strict=True)))
            for reaction, law, target in moves[source]:
                flux = instant.rate(law, reaction) * probabilities[source]
                change[source] -= flux
                change[target] += flux
        return change

    probabilities = np.eye(len(states))[0]
    for span in itertools.pairwise([*(time for time in solution.starts if time < end), end]):
        probabilities = solve_ivp(flow, span, probabilities, rtol=1e-4, atol=1e-6).y[:, -1]
    return np.array(states), probabilities
