"""What `Result.plot` draws, read back from the figure."""

import io
import os
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

import rbftune
from rbftune import Tuner
from rbftune._tuning.outcome import Outcome

RANDOM = np.random.default_rng(0)
X = RANDOM.uniform(-1, 1, (60, 2))
Y = np.sin(3 * X[:, 0]) + X[:, 1]
NOISY = Y + 0.1 * RANDOM.standard_normal(len(Y))
AUTO = {"name": "tikhonov", "lam": "auto"}


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def result():
    grid = {"name": "grid", "values": [4, 0.001, 2, 8, 0.002]}
    return Tuner(kernel="gaussian", search=grid).tune(X, Y)


def panels(result):
    figure = result.plot()
    figure.draw_without_rendering()
    own = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    return [ax for ax in own if ax.xaxis.get_visible()]  # without the scales on the right


def altered(result, **fields):
    return rbftune.Result(Outcome((replace(result._outcome.lead, **fields),)))


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label() == label]
    return found.get_xydata()


def cells(ax):
    """The centres of a map's cells, and their values, masked where it is blank."""
    corners = np.asarray(ax.collections[0].get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    return centres.reshape(-1, 2), ax.collections[0].get_array().ravel()


def test_the_four_panels_show_the_results_numbers(result):
    scores, predictions, fit, std = panels(result)
    solved = sorted((t.epsilon, t.score) for t in result.trials if t.score is not None)
    np.testing.assert_allclose(line(scores, "candidates")[2:], solved)
    np.testing.assert_allclose(line(scores, "unsolvable")[:, 0], [0.001, 0.002])
    assert scores.get_xlim()[0] < 0.001
    np.testing.assert_allclose(line(scores, "chosen"), [[result.epsilon, result.score]])
    assert "sketch" not in scores.get_ylabel()
    np.testing.assert_allclose(predictions.collections[0].get_offsets().T, [Y, result.errors])
    for ax, expected in zip(
        (fit, std), result.model.predict(cells(fit)[0], return_std=True), strict=True
    ):
        shown = ~np.ma.getmaskarray(values := cells(ax)[1])
        assert shown.mean() > 0.95
        np.testing.assert_allclose(values[shown], expected[shown], atol=1e-9)
        np.testing.assert_allclose(ax.collections[1].get_offsets(), X)


def test_given_axes_are_filled_in_order(result):
    figure = Figure()
    one = figure.subfigures(1, 2)[0].subplots()
    assert result.plot(one) is figure
    assert one.get_xlabel() == "ε"
    grid = Figure().subplots(2, 3)
    assert result.plot(grid) is grid[0, 0].figure
    assert [ax.get_xlabel() for ax in grid.flat] == ["ε", "observed y", *["column 0"] * 2, "", ""]
    assert not grid[1, 1].axison
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("axes", [[], "plot.png", Figure()], ids=["empty", "path", "figure"])
def test_other_things_are_refused_as_axes(result, axes):
    with pytest.raises(rbftune.SettingsError, match="matplotlib Axes"):
        result.plot(axes)


def test_pyplot_can_show_a_new_figure(result):
    assert result.plot() is pyplot.gcf()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_is_needed_even_where_a_window_is_asked_for(tmp_path):
    code = "import rbftune; rbftune.Tuner().tune([0, 1, 2], [0, 1, 4]).plot().savefig('fit.png')"
    env = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    subprocess.run(
        [sys.executable, "-c", code], env=env | {"MPLBACKEND": "TkAgg"}, cwd=tmp_path, check=True
    )
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_sketched_scores_are_labelled():
    result = Tuner(inverse={"name": "sera", "ratio": 0.5, "repeats": 3}).tune(X, Y)
    scores, predictions, *_ = panels(result)
    assert "sketched" in scores.get_ylabel()
    assert "not sketched" in predictions.get_title()
    marked = set(line(scores, "one sketch's choice")[:, 0])
    assert marked == {trial.epsilon for trial in result.sketch_choices}


def test_lam_alone_on_one_input():
    result = Tuner(epsilon=2, regularizer=AUTO).tune(X[:, 0], NOISY)
    scores, _, fit = panels(result)
    assert (scores.get_xlabel(), scores.get_xscale()) == ("λ", "log")
    assert line(scores, "chosen")[0, 0] == result.tuner.regularizer.lam
    x, curve = line(fit, "fit").T
    np.testing.assert_allclose(curve, result.model.predict(x))


@pytest.mark.parametrize("anisotropy", ["none", "axes", "full"])
def test_negative_likelihoods_over_several_parameters_are_all_in_view(anisotropy):
    tuner = Tuner(regularizer=AUTO, criterion="likelihood", anisotropy=anisotropy)
    result = tuner.tune(X, NOISY / 1000)
    found = [trial.score for trial in result.trials if trial.score is not None]
    assert min(found) < 0
    scores = panels(result)[0]
    bottom, top = scores.get_ylim()
    assert bottom < 0 < np.ptp(found) < top
    x = (
        result.epsilon
        if anisotropy == "none"
        else result.trials.index(result._outcome.lead.best) + 1
    )
    np.testing.assert_allclose(line(scores, "chosen"), [[x, 0]])
    assert len(panels(altered(result, best=None))) == 4


def test_without_a_chosen_trial_epsilon_is_still_marked(result):
    assert line(panels(altered(result, best=None))[0], "chosen")[0, 0] == result.epsilon


def test_nothing_tuned_on_many_inputs_leaves_one_panel():
    (only,) = panels(Tuner(kernel="cubic").tune(np.c_[X, X[:, 0] ** 2], Y))
    assert only.get_xlabel() == "observed y"


def test_each_named_output_has_its_own_panels():
    inputs = pd.DataFrame(X, columns=["east", "cost $_$"])
    values = pd.DataFrame({f"z{k}": Y * 10**k for k in range(5)})
    found = panels(Tuner(epsilon=2).tune(inputs, values))
    assert [ax.get_xlabel() for ax in found[:8:2]] == [f"observed z{k}" for k in range(4)]
    np.testing.assert_allclose(found[4].collections[0].get_offsets()[:, 0], 100 * Y)
    assert found[1].get_xlabel() == "east"
    assert found[0].figure.get_suptitle() == "The first 4 of 5 outputs"


@pytest.mark.parametrize(("centre", "west"), [(180, -180), (0, 0), (20, -180)])
def test_a_map_is_in_one_piece_wherever_longitudes_wrap(centre, west):
    lon = (centre + 20 * X[:, 0] - west) % 360 + west
    result = Tuner(coordinates="lonlat", epsilon=0.1).tune(np.c_[lon, 70 + 20 * X[:, 1]], Y)
    fit = panels(result)[-2]
    assert np.ptp(fit.get_xlim()) < 45
    assert fit.get_ylim()[1] <= 90
    drawn = fit.collections[1].get_offsets()[:, 0]
    np.testing.assert_allclose(drawn % 360, lon % 360)
    ticks = [float(label.get_text().replace("−", "-")) for label in fit.get_xticklabels()]
    np.testing.assert_allclose(np.mod(ticks, 360), fit.get_xticks() % 360)
    assert west <= min(ticks) < max(ticks) <= west + 360


def test_unscored_and_repeated_rows_are_left_out():
    class Some(rbftune.CVScheme):
        name = "some"

        def folds(self, X, groups):
            return [rbftune.Fold([row]) for row in range(20)]

    predictions = panels(Tuner(cv=Some(), epsilon=2).tune(np.r_[X, X[:3]], np.r_[Y, Y[:3]]))[0]
    assert len(predictions.collections[0].get_offsets()) == 20
    assert "not scored: 40 of 60" in predictions.get_title()


def test_constant_columns_and_values_can_be_drawn():
    result = Tuner(degree=0).tune(np.c_[X[:, 0], np.zeros(len(X))], np.full(len(X), 3.0))
    result.plot().savefig(picture := io.BytesIO())
    assert picture.getvalue().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["patches", "subset"])
def test_many_points_are_thinned_and_the_titles_say_so(method):
    points = np.random.default_rng(1).uniform(-1, 1, (6000, 2))
    smooth = {"kernel": "gaussian", "regularizer": {"name": "tikhonov", "lam": 1e-4}}
    result = Tuner(method=method, epsilon=1, **smooth).tune(points, np.sin(3 * points[:, 0]))
    for ax, count in zip(panels(result)[:2], (4000, 1000), strict=True):
        assert len(ax.collections[-1].get_offsets()) == count
        assert f"{count:,} random points of 6,000" in ax.get_title()
    assert f"{result.score:.4g} rmse" in ax.figure.axes[0].get_title()


def test_scores_of_all_the_rows_are_not_called_a_sample():
    result = Tuner(method="patches").tune(X, Y)
    assert "sample" not in panels(result)[0].get_title()
    assert "on a sample" in panels(altered(result, sampled=True))[0].get_title()


def test_test_errors_and_conditions_are_drawn_against_epsilon():
    tuner = Tuner(search={"name": "grid", "values": [4, 1, 2]})
    for criterion, scales in (("rmse", 1), ("likelihood", 2)):
        found = tuner.model_copy(update={"criterion": criterion}).tune(X, Y, test=(X / 2, Y))
        found.plot(ax := Figure().subplots())
        *_, errors, conditions = ax.figure.axes
        assert len(ax.figure.axes) == 1 + scales
        expected = np.array(sorted((t.epsilon, t.test_error, t.condition) for t in found.trials))
        np.testing.assert_allclose(line(errors, "test rmse"), expected[:, :2])
        np.testing.assert_allclose(line(conditions, "condition number"), expected[:, ::2])


def heat_map():
    axes = {"lam": [1e-2, 1e-18, 1e-6], "epsilon": [2, 0.01, 0.5, 8]}
    tuner = Tuner(kernel="gaussian", regularizer=AUTO, search={"name": "grid", "axes": axes})
    return tuner.tune(X, NOISY, test=(X, Y))


def test_a_grid_of_two_parameters_is_a_heat_map():
    result = heat_map()
    result.plot(ax := Figure().subplots())
    corners, field = ax.collections[0].get_coordinates(), ax.collections[0].get_array()
    for trial in result.trials:
        epsilon, lam = trial.parameters.values()
        i, j = np.searchsorted(corners[:, 0, 1], lam), np.searchsorted(corners[0, :, 0], epsilon)
        assert field.tolist()[i - 1][j - 1] == trial.score
    assert len(line(ax, "unsolvable")) == field.mask.sum() > 0
    assert line(ax, "chosen").tolist() == [[result.epsilon, result.tuner.regularizer.lam]]
    least = min(result.trials, key=lambda trial: trial.test_error or np.inf)
    assert line(ax, "least test error").tolist() == [list(least.parameters.values())]


@pytest.mark.parametrize("units", [(1, 1), (1e4, 1e-3)])
def test_a_map_is_blank_far_from_the_data(units):
    points = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    points = points[points.min(axis=1) < -0.3]
    tuner = Tuner(epsilon=1 / np.array(units), degree=1)
    *_, fit, std = panels(tuner.tune(points * units, np.sin(3 * points[:, 0])))
    assert "blank far from the data" in fit.get_title()
    for nodes, values in (cells(fit), cells(std)):
        gaps = cdist(nodes / units, points).min(axis=1)
        assert values.mask[gaps > 0.3].all()
        assert not values.mask[gaps < 0.15].any()


@pytest.mark.parametrize(("y", "tiny"), [(Y, True), (NOISY, False)], ids=["tiny", "plain"])
def test_only_tiny_errors_are_drawn_as_residuals(y, tiny):
    result = Tuner(epsilon=0.5, kernel="matern_c4").tune(X, y)
    result.plot(ax := Figure().subplots())
    heights = result.errors if tiny else y - result.errors
    np.testing.assert_allclose(ax.collections[0].get_offsets().T, [y, heights])
    assert ax.get_ylabel() == "observed − " * tiny + "predicted y"


@pytest.mark.parametrize("coordinates", [["lat"], ["lon", "lat"]])
def test_drift_and_labels_are_held_at_typical_values(coordinates):
    soil = np.where(np.arange(60) % 3, "cl$a$y", "sand")
    table = pd.DataFrame({"height": NOISY, "soil": soil, "lon": 9 * X[:, 0], "lat": 9 * X[:, 1]})
    table, y = table[["height", "soil", *coordinates]], np.exp(Y / 3 + (soil == "sand"))
    globe = "lonlat" if len(coordinates) == 2 else "cartesian"
    fixed = {"epsilon": 0.2, "regularizer": "tikhonov", "similarity": (0.5, 1)}
    result = Tuner(drift="height", transform="log", coordinates=globe, **fixed).tune(table, y)
    fit = panels(result)[1]
    assert rf"at height = {np.median(NOISY):.4g}, soil = cl\$a\$y" in fit.get_title()
    assert fit.get_xlabel() == coordinates[0]
    nodes, values = cells(fit) if globe == "lonlat" else line(fit, "fit").T
    held = pd.DataFrame(nodes, columns=coordinates).assign(height=np.median(NOISY), soil="cl$a$y")
    np.testing.assert_allclose(values, result.model.predict(held))


def test_a_comparison_draws_its_rows():
    tuners = {"_a $x$": Tuner(), "b": Tuner(kernel="gaussian", epsilon=1e-4), 3: Tuner(epsilon=1)}
    comparison = rbftune.compare(tuners, X, Y, (X / 2, Y))
    errors, seconds, curves = panels(comparison)
    assert [label.get_text() for label in errors.get_yticklabels()] == [r"_a \$x\$", "b", "3"]
    for label, key in (("CV score", "score"), ("test rmse", "test_error")):
        expected = [row[key] or np.nan for row in comparison.rows]
        np.testing.assert_allclose(line(errors, label)[:, 0], expected)
    assert [text.get_text() for text in errors.texts] == ["failed"]
    assert seconds.patches[2].get_width() == comparison.rows[2]["seconds"]
    assert [text.get_text() for text in curves.get_legend().texts] == [r"_a \$x\$"]


def crowded(name):
    if name == "heat":
        return heat_map()
    search = {"name": "grid", "low": 1e-3, "high": 0.03, "count": 4, "log": True}
    if name == "narrow":
        search = {"name": "grid", "low": 0.0100001, "high": 0.0100002, "count": 3}
    points = X * 40_000 - [412_345, 512_345] if name == "long numbers" else X * 300
    return Tuner(search=search).tune(points, -123_456 + 999 * NOISY)


@pytest.mark.parametrize("name", ["heat", "narrow", "long numbers"])
def test_tick_labels_do_not_overlap(name):
    figure = crowded(name).plot()
    for size in (figure.get_size_inches(), (6, 5)):
        figure.set_size_inches(size)
        figure.draw_without_rendering()
        for ax in figure.findobj(Axes):
            for axis in filter(Axis.get_visible, (ax.xaxis, ax.yaxis)):
                labels = [own for t in axis._update_ticks() for own in (t.label1, t.label2)]
                boxes = [t.get_window_extent() for t in labels if t.get_visible() and t.get_text()]
                assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
                assert boxes or not ax.get_xlabel()
