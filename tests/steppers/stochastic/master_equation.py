"""Exact distributions of one count, and tests of samples against them."""

import math

import numpy as np


def final_values(model, duration, name, runs=4000, **options):
    found = model.ensemble(duration, 2, select=[name], runs=runs, seed=1, threads=1, **options)
    assert not found.errors
    return found.values[:, -1, 0]


def solve(states, start, duration, jumps):
    """Return the law at `duration` of a count below `states`, with (size, propensity) `jumps`."""
    generator = np.zeros((states, states))
    for size, propensity in jumps:
        for x in range(max(0, -size), min(states, states - size)):
            generator[x + size, x] += propensity(x)
            generator[x, x] -= propensity(x)
    steps = 2**30
    return np.linalg.matrix_power(np.eye(states) + generator * duration / steps, steps)[:, start]


def assert_drawn_from(sample, probabilities):
    """Fail an exact sampler about once in 10,000 seeds, by the mean or by Pearson's test."""
    assert (sample == np.round(sample)).all()
    values = np.arange(len(probabilities))
    mean = probabilities @ values
    variance = probabilities @ (values - mean) ** 2
    assert abs(sample.mean() - mean) <= 4 * math.sqrt(variance / len(sample))

    observed = np.bincount(sample.astype(int), minlength=len(probabilities))
    expected = probabilities * len(sample)
    is_common = expected >= 10
    rest = len(sample) - expected[is_common].sum()
    statistic = ((observed - expected)[is_common] ** 2 / expected[is_common]).sum()
    statistic += (observed[~is_common].sum() - rest) ** 2 / max(rest, 3)
    # Wilson and Hilferty: the cube root of chi-squared is nearly normal.
    freedom = is_common.sum()
    spread = 2 / (9 * freedom)
    assert (statistic / freedom) ** (1 / 3) < 1 - spread + 4 * math.sqrt(spread)


def assert_poisson(sample, mean):
    counts = range(int(mean + 10 * math.sqrt(mean) + 10))
    logs = [k * math.log(mean) - mean - math.lgamma(k + 1) for k in counts]
    assert_drawn_from(sample, np.exp(logs))


def assert_binomial(sample, n, p):
    exact = [math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]
    assert_drawn_from(sample, np.array(exact))
