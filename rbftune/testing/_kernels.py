"""The contract of a kernel."""

from functools import partial
from itertools import product
from math import comb

import numpy as np
from hypothesis import strategies as st

from rbftune._base import Array
from rbftune._core import Tail, Trend
from rbftune.kernels import Kernel
from rbftune.testing._fourier import negative_transform
from rbftune.testing._rules import example, for_all, require, require_close
from rbftune.testing._strategies import point_sets, scatter

_FINITE = "phi is finite, entry by entry"
_SLOPE = "dphi is the derivative of phi"
_DEFINITE = "is positive definite in the dimensions that it claims"
_DIFFERENCE = "is a symmetric function of the difference"
_REMEDY = "Check the formula and its sign, lower max_dim, or raise min_degree."

_DISTANCES = np.r_[0, 1e-12, 1e-8, np.geomspace(1e-4, 1e6, 41)]
_DIMS = (1, 2, 3, 4, 6, 8, 12, 20, 40)
_SCALES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)


def check_kernel(kernel: Kernel) -> None:
    with example(repr(kernel)):
        degree, most = kernel.min_degree, kernel.max_dim
        require(
            degree in range(-1, 20) and (most is None or (most >= 1 and most % 1 == 0)),
            "makes valid claims",
            f"min_degree is {degree!r} and max_dim is {most!r}. For any dimension, use None.",
        )
    with example("t from 0 to 1e6"):
        _check_values(kernel)
    if type(kernel).dphi is not Kernel.dphi:
        sweep = np.geomspace(1e-3, 100, 200).tolist()
        for_all(st.floats(1e-3, 100), partial(_check_slope, kernel), 10, also=sweep)

    if type(kernel).d3phi is not Kernel.d3phi:
        with example("t from 0.01 to 10"):
            t, rule = np.geomspace(0.01, 10, 50), "d3phi is the third derivative of phi"
            ahead, here, behind = (kernel.dphi(t * factor) for factor in (1.001, 1, 0.999))
            require_close(
                kernel.d3phi(t), (ahead - 2 * here + behind) * (1e3 / t) ** 2, 1e-3, rule, "d3phi"
            )

    dims = sorted({dim for dim in (*_DIMS, min(most or 1, _DIMS[-1])) if dim <= (most or dim)})
    sets = st.builds(np.multiply, point_sets(max_dim=min(dims[-1], 8)), st.sampled_from(_SCALES))
    for_all(sets, partial(_check_matrix, kernel), 30)
    # A lattice resonates with a negative frequency, and many dimensions need many points.
    large = [_lattice(dim) for dim in dims if dim < 5] + [scatter(80, d, 0) for d in dims[2:]]
    for points, scale in product(large, _SCALES[1:5]):
        with example(points * scale):
            _check_definite(kernel, points * scale)
    with example(repr(kernel)):
        if kernel.is_radial and not kernel.own_length:  # a periodic one's transform is a comb
            fault = negative_transform(kernel.phi, dims, strictly=degree < 0)
            require(fault is None, _DEFINITE, f"{fault} {_REMEDY}")
    if not kernel.own_length:
        with example(points := scatter(degree + 7, 1, 0)):
            _check_scales(kernel, points)


def _check_values(kernel: Kernel) -> None:
    for name, rule in (("phi", _FINITE), ("dphi", "dphi is finite, entry by entry")):
        function, t = getattr(kernel, name), _DISTANCES.copy()
        values = function(t)
        require(np.array_equal(t, _DISTANCES), "leaves its input unchanged", f"{name} wrote to t.")
        require(
            isinstance(values, np.ndarray) and values.shape == t.shape and values.dtype == t.dtype,
            rule,
            f"{name} must return a float64 array shaped like t.",
        )
        worst = np.isfinite(values).argmin()
        require(np.isfinite(values[worst]), rule, f"{name}({t[worst]:g}) is {values[worst]}.")
        some = function(t[:24].reshape(4, 6))
        require_close(some, values[:24].reshape(4, 6), 1e-9, rule, f"{name} of a 2-D part of t")


def _check_slope(kernel: Kernel, t: float) -> None:
    """The slope lies between those of the chords on its two sides, even beside a kink."""
    step = 1e-5 * t
    peak, *values = kernel.phi(np.array([0, t - step, t, t + step]))
    chords, slope = np.diff(values) / step, kernel.dphi(np.array([t]))[0]
    slack = 1e-5 * np.abs(chords).max() + 1e-12 * max(abs(peak), abs(values[1]), t * t) / step
    detail = f"dphi({t:g}) is {slope:.8g}, and differences of phi give {chords.mean():.8g}."
    require(chords.min() - slack <= slope <= chords.max() + slack, _SLOPE, detail)


def _check_matrix(kernel: Kernel, points: Array) -> None:
    if not kernel.is_radial:
        given = points.copy()
        K = kernel.matrix(given, given)
        require(np.array_equal(given, points), "leaves its input unchanged", "matrix wrote to A.")
        require(np.isfinite(K).all(), _DIFFERENCE, "The matrix is not finite.")
        require_close(K, K.T, 1e-9, _DIFFERENCE, "The matrix, against its transpose,")
        moved = kernel.matrix(points[:1] - 0.7, points - 0.7)
        require_close(moved, K[:1], 1e-6, _DIFFERENCE, "Row 0, with all points moved alike,")
    _check_definite(kernel, points)


def _spectrum(kernel: Kernel, points: Array) -> Array:
    """The eigenvalues on the complement of the tail, relative to the matrix's norm."""
    degree = kernel.min_degree
    if degree >= 0 and comb(points.shape[1] + degree, degree) >= len(points):
        return np.zeros(0)
    K, tail = kernel.matrix(points, points), Tail(points, Trend(degree, points.shape[1])).basis
    free = np.linalg.qr(tail, mode="complete")[0][:, tail.shape[1] :]
    return np.linalg.eigvalsh(free.T @ K @ free) / (np.linalg.norm(K) or 1.0)


def _check_definite(kernel: Kernel, points: Array) -> None:
    least = _spectrum(kernel, points).min(initial=0)
    require(
        least > -1e-10,
        _DEFINITE,
        f"On {len(points)} points in {points.shape[1]} dimension(s), with a tail of degree "
        f"{kernel.min_degree}, an eigenvalue is {least:.3g} of the matrix's norm. {_REMEDY}",
    )


def _check_scales(kernel: Kernel, points: Array) -> None:
    spectra = [_spectrum(kernel, points * scale) for scale in (1, 0.01, 0.1, 10, 100, 1e4)]
    detail = "The matrix is singular however far apart the points are."
    require(max(spectrum[0] for spectrum in spectra) > 1e-13, _DEFINITE, detail)
    if not kernel.has_shape:
        for spectrum in spectra[1:4]:
            found, first = spectrum / spectrum[-1], spectra[0] / spectra[0][-1]
            rule = "has no shape where it says so"
            require_close(found, first, 1e-6, rule, "The spectrum at another epsilon")


def _lattice(dim: int) -> Array:
    side = {1: 60, 2: 10, 3: 5, 4: 3}[dim]
    return np.indices((side,) * dim, dtype=np.float64).reshape(dim, -1).T * 0.7
