"""Test functions from engineering, as collected by Surjanovic and Bingham (2013).

Each takes a table with a row for each run, and has the ranges of its inputs.
"""

import numpy as np
from scipy.stats import qmc

MODELS = {}


def over(**ranges):
    def keep(function):
        MODELS[function.__name__] = (function, ranges)
        return function

    return keep


@over(
    radius=(0.05, 0.15),
    reach=(100, 50_000),
    upper=(63_070, 115_600),
    top=(990, 1110),
    lower=(63.1, 116),
    bottom=(700, 820),
    length=(1120, 1680),
    conductivity=(9855, 12_045),
)
def borehole(X):
    """The flow of water between two aquifers."""
    radius, reach, upper, top, lower, bottom, length, conductivity = X.T
    aquifers = np.log(reach / radius) * (1 / upper + 1 / lower)
    return 2 * np.pi * (top - bottom) / (aquifers + 2 * length / (radius**2 * conductivity))


@over(
    area=(150, 200),
    fuel=(220, 300),
    aspect=(6, 10),
    sweep=(-10, 10),
    pressure=(16, 45),
    taper=(0.5, 1),
    thickness=(0.08, 0.18),
    load=(2.5, 6),
    gross=(1700, 2500),
    paint=(0.025, 0.08),
)
def wing(X):
    """The weight of a light aircraft's wing."""
    factors = X[:, :9] * [1, 1, 1, 1, 1, 1, 100, 1, 1]
    factors[:, 3] = np.cos(np.radians(X[:, 3]))
    powers = [0.758, 0.0035, 0.6, -0.9, 0.006, 0.04, -0.3, 0.49, 0.49]
    return 0.036 * np.prod(factors**powers, axis=1) + X[:, 0] * X[:, 9]


@over(
    mass=(30, 60),
    area=(0.005, 0.02),
    volume=(0.002, 0.01),
    spring=(1000, 5000),
    pressure=(90_000, 110_000),
    ambient=(290, 296),
    filling=(340, 360),
)
def piston(X):
    """The time of one cycle."""
    mass, area, volume, spring, pressure, ambient, filling = X.T
    gas = pressure * volume * ambient / filling
    force = pressure * area + 19.62 * mass - spring * volume / area
    stroke = (np.sqrt(force**2 + 4 * spring * gas) - force) / (2 * spring)
    return 2 * np.pi * np.sqrt(mass / (spring + gas / stroke**2))


@over(b1=(50, 150), b2=(25, 70), feedback=(0.5, 3), c1=(1.2, 2.5), c2=(0.25, 1.2), gain=(50, 300))
def circuit(X):
    """The midpoint voltage of a push-pull amplifier."""
    b1, b2, feedback, c1, c2, gain = X.T
    share = 1 / (1 + feedback / (gain * (c2 + 9)))
    return share * (12 * b2 / (b1 + b2) + 0.74 * (1 + feedback / c1)) + 11.35 * (1 - share)


@over(first=(-np.pi, np.pi), second=(-np.pi, np.pi), third=(-np.pi, np.pi))
def ishigami(X):
    return np.sin(X[:, 0]) * (1 + X[:, 2] ** 4 / 10) + 7 * np.sin(X[:, 1]) ** 2


def runs(name, seed, per_input=10):
    """The points and values of a Latin hypercube, and those of 2,000 random points."""
    function, ranges = MODELS[name]
    low, high = np.transpose([*ranges.values()])
    design = qmc.LatinHypercube(len(low), seed=seed).random(per_input * len(low))
    X, Z = (
        low + design * (high - low),
        np.random.default_rng(seed).uniform(low, high, (2000, len(low))),
    )
    return X, function(X), Z, function(Z)
