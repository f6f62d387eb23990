"""The time of everyday jobs, each over that of a peer, measured side by side.

    python examples/benchmark_speed.py                    # about three minutes; use an idle machine
    python examples/benchmark_speed.py --data FOLDER      # tables and small sets from that folder
    python examples/benchmark_speed.py --against CHECKOUT # small sets against another version

FOLDER is as for benchmark_auto.py. The compiler's cache is warm, except where the compiling is
timed. Everything runs on one thread unless stated, and the fastest turn of each side counts.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import peer_tools
from benchmark_auto import folder_sets, packaged_sets, run_peer
from benchmark_core import EPSILON, Literal, fastest, problem, time_lapack, timed
from benchmark_large import interpolated_terrain, sample
from benchmark_sparse import sampled_terrain, tuner
from reporting import Row, print_table
from scipy.interpolate import RBFInterpolator
from threadpoolctl import threadpool_limits

import rbftune


def ratio(measure, ours, theirs, target):
    found = f"{ours / theirs:.2f}× ({ours:.3g} s, {theirs:.3g} s)"
    return Row(measure, found, f"≤ {target}×", ours <= target * theirs)


def compared(options, measure, target, ours, theirs):
    ours()  # which loads the compiled loops
    (own, _), (other, _) = fastest(1 if options.quick else 3, partial(timed, ours), theirs)
    return ratio(measure, own, other, target)


def tuned(X, y, Z):
    model = rbftune.tune(X, y, progress=False).model
    model.predict(Z)
    return model


def terrain(options):
    X, y, Z, _ = sample("random", 0, options.shrink)
    scipy = partial(timed, lambda: RBFInterpolator(X, y, neighbors=50)(Z))
    peer, model = "over scipy's untuned `neighbors=50`", tuned(X, y, Z)
    measure = f"{len(X):,} terrain points, tuned and predicted, {peer}"
    yield compared(options, measure, 0.7, partial(tuned, X, y, Z), scipy)
    std = partial(model.predict, Z, return_std=True)
    yield compared(options, f"their std at the other cells, {peer}", 0.5, std, scipy)


def predictions(options):
    X, y = sampled_terrain(max(2000 // options.shrink, 50))
    Z = np.random.default_rng(0).uniform(0, 340, (50_000 // options.shrink, 2))
    ridge = {"name": "tikhonov", "lam": 1e-3}
    model = rbftune.Tuner(kernel="gaussian", epsilon=0.02, regularizer=ridge, degree=0).fit(X, y)
    scipy = RBFInterpolator(X, y, kernel="gaussian", epsilon=0.02, smoothing=1e-3)
    np.testing.assert_allclose(model.predict(Z), scipy(Z), atol=1e-4)
    measure = f"{len(Z):,} predictions of a dense Gaussian model of {len(X):,} points, over scipy's"
    yield compared(options, measure, 0.3, partial(model.predict, Z), partial(timed, scipy, Z))


def sparse(options):
    X, y = sampled_terrain(n := 100 if options.quick else 2500)
    lapack = partial(time_lapack, Literal(*problem(n)).matrix(EPSILON))
    measure = f"leave-three-out `tune` of {n:,} points by `vecchia`, over one `dpotrf` + `dtrtri`"
    yield compared(
        options, measure, 2.5, partial(tuner("vecchia").tune, X, y, progress=False), lapack
    )


def sets(options, wanted):
    every = (
        folder_sets(options.data) if options.data else packaged_sets(30 if options.quick else 800)
    )
    for name, rows, count in every:
        if wanted(count, rows.shape[1] - 1):
            yield name, rows[:count, :-1], rows[:count, -1], rows[count:, :-1], rows[count:, -1]


def tables(options):
    for name, X, y, Z, truth in sets(options, lambda rows, inputs: inputs > 3):
        measure = f"`{name}`, {len(X):,} × {X.shape[1]}, over one fit of scikit-learn's GP"
        gp = partial(timed, run_peer, peer_tools.sklearn_gpr, X, y, Z, truth)
        yield compared(options, measure, 0.7, partial(tuned, X, y, Z), gp)


def in_new_process(job, options, **environment):
    command = [sys.executable, __file__, "--job", job, *["--quick"] * options.quick]
    command += ["--data", options.data] if options.data else []
    return float(subprocess.check_output(command, env=os.environ | environment)), None


def time_small(options):
    some = [own[1:4] for own in sets(options, lambda rows, inputs: rows < 300)]
    return sum(min(timed(tuned, *own)[0] for _ in range(3)) for own in some)


def small(options):
    if options.against:
        run = partial(in_new_process, "time_small", options)
        (own, _), (other, _) = fastest(3, run, partial(run, PYTHONPATH=options.against))
        yield ratio("sets of under 300 rows, over the other version's time", own, other, 0.5)


def time_first_run(options):
    X, y, Z, _ = sample("random", 0, options.shrink)
    return timed(lambda: tuned(X, y, Z).predict(Z, return_std=True))[0]


def compiling(options):
    with tempfile.TemporaryDirectory() as cache:
        run = partial(in_new_process, "time_first_run", options, NUMBA_CACHE_DIR=cache)
        cold, warm = run()[0], run()[0]
    yield Row("what the first large run loses", f"{cold - warm:.1f} s", "≤ 15 s", cold - warm <= 15)


def threads(options):
    X, y = interpolated_terrain(40 if options.quick else 400_000)
    runs = [partial(timed, partial(rbftune.tune, X, y, n_jobs=k, progress=False)) for k in (1, 2)]
    (one, first), (two, second) = fastest(1 if options.quick else 4, *runs)
    if first.score != second.score:
        sys.exit("Two threads gave another result than one.")
    found = f"{one / two:.2f}× faster ({two:.3g} s, {one:.3g} s)"
    yield Row(f"two threads against one, {len(X):,} points", found, "≥ 1.6×", one >= 1.6 * two)


def main():
    parts = terrain, predictions, sparse, tables, small, threads, compiling
    parts = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; all by default")
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--against", metavar="CHECKOUT")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    parser.add_argument("--job", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part named {', '.join(unknown)}")
    if options.against and not options.data:
        parser.error("--against needs --data")
    options.shrink = 1000 if options.quick else 1
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    with threadpool_limits(1):
        if options.job:
            return print(globals()[options.job](options))
        rows = [row for name in options.parts or parts for row in parts[name](options)]
    print_table(rows, judge=not options.quick)


if __name__ == "__main__":
    main()
