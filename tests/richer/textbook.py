"""A richer model by its textbook formulas and real refits. It imports nothing from rbftune."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

PHI = {
    "matern_c0": lambda t: np.exp(-t),
    "matern_c2": lambda t: (1 + t) * np.exp(-t),
    "gaussian": lambda t: np.exp(-t * t),
}
FEATURES = ("log", "warp", "sum", "drift", "categories")
RIDGE, BENDS, RHO, TAU = 1e-2, (1.5, -0.8), 0.6, 0.3


@dataclass
class Rich:
    """X has a height, two coordinates and a label, of which `features` uses some."""

    features: frozenset
    seed: int = 0
    degree: int = 0
    outputs: int = 1
    n: int = 30

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.all = self.draw(self.n, rng)
        height, a, b, label = self.all.T
        smooth = np.sin(3 * a + label / 3) + b**2 + height / 500 + rng.normal(0, 0.05, self.n)
        self.y = np.exp(np.outer(smooth, np.arange(1, self.outputs + 1)) / 2)
        self.sigma = rng.uniform(0.5, 2, self.n)
        self.used = [0] * self.has("drift") + [1, 2] + [3] * self.has("categories")
        self.X = self.all[:, self.used]

    def has(self, feature):
        return feature in self.features

    def draw(self, n, rng):
        return np.c_[rng.uniform(0, 900, n), rng.random((n, 2)), np.arange(n) % 3]

    def settings(self):
        rough = {"kernel": "matern_c0", "epsilon": [4, 7], "weight": 0.2}
        every = {
            "log": {"transform": "log"},
            "warp": {"warp": BENDS},
            "sum": {"kernel": {"name": "sum", "terms": ["matern_c2", rough]}},
            "drift": {"drift": [0]},
            "categories": {"categories": [-1], "similarity": [(RHO, TAU)]},
        }
        plain = {
            "epsilon": 2,
            "degree": self.degree,
            "regularizer": {"name": "tikhonov", "lam": RIDGE},
        }
        return plain | {k: v for name in self.features for k, v in every[name].items()}

    def positions(self, rows):
        x, (low, high) = rows[:, 1:3], (f(self.all[:, 1:3], axis=0) for f in (np.min, np.max))
        if not self.has("warp"):
            return x
        u, (up, down) = (x - low) / (high - low), np.expm1(np.abs(BENDS))
        bent = (
            np.log1p(up * u[:, 0]) / np.log1p(up),
            1 - np.log1p(down * (1 - u[:, 1])) / np.log1p(down),
        )
        return low + np.column_stack(bent) * (high - low)

    def kernel(self, A, B):
        a, b = self.positions(A), self.positions(B)
        K = PHI["matern_c2"](2 * cdist(a, b))
        if self.has("sum"):
            K = K + 0.2 * PHI["matern_c0"](cdist(a * [4, 7], b * [4, 7]))
        if self.has("categories"):
            K = np.where(A[:, 3:] == B[:, 3], K + TAU, RHO * K)
        return K

    def trend(self, rows):
        columns = [np.ones(len(rows)), *self.positions(rows).T[: 2 * self.degree]]
        return np.column_stack(columns + [rows[:, 0]] * self.has("drift"))

    def system(self, kept):
        A = self.all[kept]
        noise, P = RIDGE * (self.sigma**2 / np.mean(self.sigma**2))[kept], self.trend(A)
        return np.block(
            [[self.kernel(A, A) + np.diag(noise), P], [P.T, np.zeros([P.shape[1]] * 2)]]
        )

    def fitted(self, kept, new):
        """The kriging of z from the rows `kept`, at rows like `all`."""
        z, P = (np.log(self.y) if self.has("log") else self.y)[kept], self.trend(new)
        sides = np.vstack([z, np.zeros((P.shape[1], z.shape[1]))])
        weights = np.linalg.solve(self.system(kept), sides)
        return np.hstack([self.kernel(new, self.all[kept]), P]) @ weights

    def refits(self, groups):
        """The CV errors, and the map from fitted values at new rows to predictions."""
        held, M, spreads = np.empty_like(self.y), np.linalg.inv(self.system(slice(None))), []
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            held[rows] = self.fitted(groups != group, self.all[rows])
            spreads += [*np.linalg.inv(M[np.ix_(rows, rows)]).diagonal()]
        if not self.has("log"):
            return self.y - held, lambda z, new: z
        variance = np.mean((np.log(self.y) - held) ** 2, axis=0)
        own = self.positions(self.all)
        spacing = np.median(np.sort(cdist(own, own))[:, 1])

        def back(z, new):
            near = np.exp(
                -2 * (cdist(self.positions(new), own).min(axis=1)[:, None] / spacing) ** 2
            )
            at_rows = variance * RIDGE / np.mean(spreads)
            return near * np.exp(z + at_rows / 2) + (1 - near) * np.exp(z + variance / 2)

        return self.y - np.exp(held + variance / 2), back


rich = st.builds(
    Rich,
    st.frozensets(st.sampled_from(FEATURES), min_size=1),
    st.integers(0, 10**6),
    st.integers(0, 1),
    st.integers(1, 2),
)
