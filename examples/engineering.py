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
    factors[:, 3] = np.cos(X[:, 3] * np.pi / 180)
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


@over(**{f"x{k}": (-2, 2) for k in range(1, 6)})
def rosenbrock(X):
    return np.sum(100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (1 - X[:, :-1]) ** 2, axis=1)


@over(**{f"{kind}{k}": (0, 1) for kind in ("turn", "length") for k in range(1, 5)})
def robot_arm(X):
    """The reach of an arm of four segments."""
    angles, lengths = 2 * np.pi * X[:, :4].cumsum(axis=1), X[:, 4:]
    return np.sqrt(sum(np.sum(lengths * side(angles), axis=1) ** 2 for side in (np.cos, np.sin)))


@over(**{f"x{k}": (0, 1) for k in range(1, 7)})
def hartmann(X):
    """Four wells. The deepest goes down to −3.322, and the next to −3.203."""
    wells = [
        (1.0, [10, 3, 17, 3.5, 1.7, 8], [1312, 1696, 5569, 124, 8283, 5886]),
        (1.2, [0.05, 10, 17, 0.1, 8, 14], [2329, 4135, 8307, 3736, 1004, 9991]),
        (3.0, [3, 3.5, 1.7, 10, 17, 8], [2348, 1451, 3522, 2883, 3047, 6650]),
        (3.2, [17, 8, 0.05, 10, 0.1, 14], [4047, 8828, 8732, 5743, 1091, 381]),
    ]
    return -sum(
        depth * np.exp(-((X - np.divide(at, 1e4)) ** 2) @ rates) for depth, rates, at in wells
    )


@over(across=(0, 1), along=(0, 1))
def waves(X):
    return np.sin(8 * X[:, 0]) * np.cos(6 * X[:, 1]) + X[:, 0]


def gradients(name, X):
    """Exact to rounding, by a complex step, as an adjoint solver would give them."""
    return np.transpose(
        [MODELS[name][0](X + step).imag * 1e30 for step in 1e-30j * np.eye(X.shape[1])]
    )


def box(name):
    return np.array([*MODELS[name][1].values()], dtype=float)


def runs(name, seed, per_input=10):
    """The points and values of a Latin hypercube, and those of 2,000 random points."""
    function, (low, high) = MODELS[name][0], box(name).T
    design = qmc.LatinHypercube(len(low), seed=seed).random(per_input * len(low))
    X, Z = (
        low + design * (high - low),
        np.random.default_rng(seed).uniform(low, high, (2000, len(low))),
    )
    return X, function(X), Z, function(Z)
