"""Every LAPACK call, and the large products. Large matrices are Fortran-ordered, to work in place.

numpy and scipy each ship a BLAS with its own thread pool, and the two pools fight when calls
alternate, so large work goes through scipy, and only small matrices and their stacks through numpy.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from rbftune._base.errors import UnsolvableError
from rbftune._base.threads import one_thread as one_thread
from rbftune._base.types import Array, Index

_THREADS_PAY_FROM = 1000  # rows of a matrix
_SMALL_PRODUCT = 2**18  # multiplications below which BLAS starts no threads
_HALVED_SIZES = range(90, 1200)  # where dtrtri is barely blocked, and halving saves a third

svd, qr_each, inverse = np.linalg.svd, np.linalg.qr, np.linalg.inv
rank, signed_log_determinant = np.linalg.matrix_rank, np.linalg.slogdet
safe_norm = partial(scipy.linalg.norm, check_finite=False)  # of a vector: squares cannot overflow


@contextmanager
def solving(rows: int) -> Iterator[None]:
    """Work on systems of this size, whose overflows are judged by their results."""
    with one_thread(rows < _THREADS_PAY_FROM), np.errstate(all="ignore"):
        yield


def matmul(a: Array, b: Array) -> Array:
    """a @ b for two matrices."""
    if a.size * b.shape[1] < _SMALL_PRODUCT:
        return a @ b
    flip_a, flip_b = not a.flags.f_contiguous, not b.flags.f_contiguous
    return blas.dgemm(1.0, a.T if flip_a else a, b.T if flip_b else b, 0.0, None, flip_a, flip_b)


def symmetric_matmul(lower: Array, b: Array) -> Array:
    """A @ b, where `lower` holds the lower triangle of the symmetric A."""
    if b.shape[1] == 1:
        return blas.dsymv(1.0, lower, b[:, 0], lower=1)[:, None]
    return blas.dsymm(1.0, lower, b, lower=1)


def triangular_matmul(lower: Array, b: Array, transpose: bool = False) -> Array:
    """T @ b or Tᵀ @ b for a lower triangular T."""
    return blas.dtrmm(1.0, lower, b, lower=1, trans_a=transpose)


def triangular_product(lower: Array, v: Array, transpose: bool = False) -> Array:
    """T v or Tᵀ v for a vector."""
    flip = not lower.flags.f_contiguous
    return blas.dtrmv(lower.T if flip else lower, v, lower=not flip, trans=transpose != flip)


def triangular_quotient(lower: Array, v: Array, transpose: bool = False) -> Array:
    """T⁻¹ v or T⁻ᵀ v for a vector."""
    flip = not lower.flags.f_contiguous
    return blas.dtrsv(lower.T if flip else lower, v, lower=not flip, trans=transpose != flip)


def product(a: Array, v: Array) -> Array:
    """a @ v for a vector."""
    if a.size < 2**13:
        return a @ v
    flip = not a.flags.f_contiguous
    return blas.dgemv(1.0, a.T if flip else a, v, trans=flip)


def add_outer(lower: Array, a: Array, weight: float = 1.0) -> Array:
    """Add weight · a aᵀ to a lower triangle, in place."""
    flip = not a.flags.f_contiguous
    return blas.dsyrk(weight, a.T if flip else a, 1.0, lower, flip, lower=1, overwrite_c=1)


def add_cross(lower: Array, a: Array, b: Array, weight: float = 1.0) -> Array:
    """Add weight · (a bᵀ + b aᵀ) to a lower triangle, in place."""
    return blas.dsyr2k(weight, a, b, 1.0, lower, lower=1, overwrite_c=1)


def less_outer(matrix: Array, a: Array, b: Array) -> Array:
    """The matrix less a bᵀ. One in C order is overwritten."""
    return blas.dger(-1.0, b, a, a=matrix.T, overwrite_a=1).T


def mirror(lower: Array) -> Array:
    """Copy the lower triangle over the upper one, in place."""
    for start in range(0, len(lower), 128):
        band = slice(start, start + 128)
        corner = np.tril(lower[band, band])
        lower[band, band] = corner + np.tril(corner, -1).T
        lower[band, band.stop :] = lower[band.stop :, band].T
    return lower


def cholesky(lower: Array) -> Array | None:
    """Overwrite a lower triangle with L, or return None if it is not positive definite."""
    factor, info = lapack.dpotrf(lower, lower=1, clean=0, overwrite_a=1)
    return None if info else factor


def cholesky_solve(factor: Array, b: Array) -> Array:
    """(L Lᵀ)⁻¹ b."""
    return lapack.dpotrs(factor, b, lower=1)[0]


def pack(factor: Array) -> Array:
    """A copy of L in half the memory."""
    return lapack.dtrttf(factor, uplo="L")[0]


def packed_solve(packed: Array, b: Array) -> Array:
    """As `cholesky_solve`, from what `pack` gave."""
    return lapack.dpftrs(len(b), packed, b, uplo="L")[0]


def forward_solve(lower: Array, b: Array) -> Array:
    """L⁻¹ b."""
    return blas.dtrsm(1.0, lower, b, lower=1)


def invert_triangle(lower: Array) -> Array:
    """Overwrite L with L⁻¹."""
    if len(lower) not in _HALVED_SIZES:
        return lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
    half = len(lower) // 16 * 8
    top, bottom = slice(half), slice(half, None)
    a, c = (invert_triangle(np.asfortranarray(lower[part, part])) for part in (top, bottom))
    corner = blas.dtrmm(1.0, a, lower[bottom, top], side=1, lower=1)
    lower[bottom, top] = blas.dtrmm(-1.0, c, corner, lower=1, overwrite_b=1)
    lower[top, top], lower[bottom, bottom] = a, c
    return lower


def triangle_gram(lower: Array) -> Array:
    """The lower triangle of Tᵀ T, as a new array."""
    return lapack.dlauum(lower, lower=1)[0]


def pivoted_cholesky(lower: Array, tol: float) -> tuple[Array, Index]:
    """L and the pivots taken before every remaining diagonal entry fell to `tol`."""
    factor, pivots, rank, _ = lapack.dpstrf(lower, tol=tol, lower=1, overwrite_a=1)
    return np.asfortranarray(np.tril(factor[:rank, :rank])), pivots[:rank].astype(np.intp) - 1


def divide_right(b: Array, upper: Array) -> Array:
    """b R⁻¹ for an upper triangular R."""
    return blas.dtrsm(1.0, upper, b, side=1) if upper.size else b


def divide_left(upper: Array, b: Array, transpose: bool = False) -> Array:
    """R⁻¹ b or R⁻ᵀ b for an upper triangular R."""
    return blas.dtrsm(1.0, upper, b, trans_a=transpose) if upper.size else b


def qr(a: Array, full: bool = False) -> tuple[Array, Array]:
    """Q and the square R of a tall matrix. With `full`, Q is square too."""
    rows, columns = a.shape
    q = np.eye(rows, rows if full else columns, order="F")
    if not columns:
        return q, np.zeros((0, 0))
    # The recursive compact-WY routines are faster than dgeqrf and dorgqr on tall matrices.
    packed, reflectors, _ = lapack.dgeqrt(min(columns, 64), a)
    upper = np.asfortranarray(np.triu(packed[:columns]))
    if full:
        return lapack.dgemqrt(packed, reflectors, q, overwrite_c=1)[0], upper
    width = len(reflectors)
    for start in reversed(range(0, columns, width)):  # skips the zeros of the identity
        stop = min(start + width, columns)
        q[start:, start:] = lapack.dgemqrt(
            packed[start:, start:stop], reflectors[: stop - start, start:stop], q[start:, start:]
        )[0]
    return q, upper


def qr_pivots(a: Array) -> tuple[Index, Array]:
    """The column order of a pivoted QR, and |R_kk| in that order."""
    upper, order = scipy.linalg.qr(a, mode="r", pivoting=True, check_finite=False)
    sizes = np.abs(np.diagonal(upper))
    return order[: len(sizes)].astype(np.intp), sizes


def triangle_condition(upper: Array) -> float:
    """An estimate of the condition number of an upper triangular matrix."""
    # A triangle is its own LU factorisation; dtrcon is missing from older scipy.
    norm = float(np.abs(upper).sum(axis=0).max())
    if not 0 < norm < np.inf:
        return np.inf
    reciprocal = lapack.dgecon(upper, norm)[0]
    return 1 / reciprocal if reciprocal > 0 else np.inf


def eigh(lower: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues and their vectors, overwriting the lower triangle."""
    values, vectors, info = lapack.dsyevd(lower, lower=1, overwrite_a=1)
    if info:
        raise UnsolvableError("the eigenvalues of the kernel matrix did not converge")
    return values, vectors


def solve_each(blocks: Array, b: Array) -> Array:
    """Solve a stack of small systems."""
    if blocks.shape[-1] == 1:
        return b / blocks
    try:
        return np.linalg.solve(blocks, b).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        raise UnsolvableError("the rows left after removing a fold cannot be fitted") from None


def log_determinants(blocks: Array) -> Array:
    """log |det| of a stack of small matrices."""
    return np.asarray(np.linalg.slogdet(blocks)[1])


def cholesky_across(stack: Array) -> Array:
    """Overwrite the upper triangles of a (p, p, count) stack with Lᵀ, or with NaN on failure.

    Each step runs across the stack, which for small p beats a call of LAPACK for each matrix.
    """
    with np.errstate(all="ignore"):
        for j in range(len(stack)):
            row = stack[j, j:]
            row -= np.einsum("kib,kb->ib", stack[:j, j:], stack[:j, j])
            row /= np.sqrt(row[0])
    return stack


def divide_across(upper: Array, b: Array, transpose: bool = False) -> Array:
    """Overwrite b (p, count) with R⁻¹ b or R⁻ᵀ b, for a stack of upper triangular R as above."""
    if not transpose:
        upper, b = upper[::-1, ::-1].transpose(1, 0, 2), b[::-1]
    for j in range(len(b)):
        b[j] -= np.einsum("kb,kb->b", upper[:j, j], b[:j])
        b[j] /= upper[j, j]
    return b if transpose else b[::-1]


def sparse_solve(definite: Any, b: Array) -> Array | None:
    """A⁻¹ b for a sparse positive definite A, or None if it is singular."""
    from scipy.sparse.linalg import splu

    try:
        how = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        return splu(definite.tocsc(), "MMD_AT_PLUS_A", **how).solve(b)
    except RuntimeError:
        return None
