"""The semivariogram, and what the maps of a result promise."""

import numpy as np
import pandas as pd
import pytest
from fields import scattered
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist

from rbftune import Tuner


def drawn(result):
    result.plot_variogram(ax := Figure().subplots())
    return ax, ax.collections[0].get_offsets().T, ax.lines[0].get_ydata()


def test_the_data_and_the_model_show_a_known_variogram():
    rng = np.random.default_rng(0)
    X = rng.random((600, 2)) * 30
    y = np.linalg.cholesky(4 * np.exp(-cdist(X, X) / 1.5)) @ rng.normal(size=600)
    _, (lags, observed), expected = drawn(Tuner(kernel="matern_c0", degree=0).tune(X, y))
    truth, short = 4 * (1 - np.exp(-lags / 1.5)), lags < 5  # one field strays at long lags
    assert_allclose(observed[short], truth[short], rtol=0.25)
    assert_allclose(expected, truth, rtol=0.25)


def test_each_dot_is_half_the_mean_square_of_its_pairs():
    x, y = np.arange(9.0), np.random.default_rng(0).normal(size=9)
    _, (lags, observed), _ = drawn(Tuner(kernel="matern_c0", degree=0).tune(x, y))
    halves = pd.Series(pdist(y[:, None]) ** 2 / 2).groupby(pdist(x[:, None])).mean()
    assert_allclose(observed[:4], halves[lags[:4]])


def test_distances_on_the_globe_are_in_km():
    X = np.c_[np.arange(20.0), np.zeros(20)]
    ax, (lags, _), _ = drawn(Tuner(coordinates="lonlat").tune(X, np.sin(X[:, 0])))
    assert (ax.get_xlabel(), lags[0]) == ("distance (km)", pytest.approx(111.2, rel=1e-3))


def test_a_map_has_longitude_across_a_true_aspect_and_colours_for_skewed_values():
    X, y = scattered(200)
    table, y = pd.DataFrame({"lat": 59 + 2 * X[:, 0], "lon": 30 * X[:, 1]}), np.exp(5 * y)
    for names, crs, aspect in ((["lat", "lon"], None, 1), (["lon", "lat"], 4326, 2)):
        Tuner(transform="log", crs=crs).tune(table[names], y).plot(axes := Figure().subplots(1, 4))
        ax = axes[2]
        assert (ax.get_xlabel(), ax.get_aspect()) == ("lon", pytest.approx(aspect, rel=0.01))
    shades = ax.collections[0].norm([*np.quantile(y, [0, 0.25, 0.75, 0.98, 1])])
    assert np.diff(shades).min() > 0.15  # on an even scale, the first two steps are under 0.02
    assert all(ax.get_legend() for ax in axes[1:])
