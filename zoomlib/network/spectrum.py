"""The two numbers that say how quickly a network averages over ideal links: ρ and σ.

With A = P − 11ᵀ/N, ρ is the largest modulus of an eigenvalue of A, and σ is the norm ‖A‖₂. A small
network gets both from a dense matrix. A large one needs iterations, and those are reliable if P is
symmetric, or more generally normal. Otherwise an iteration can miss the largest eigenvalue, so a
result counts as *confirmed* only if a further test leaves no room for a larger one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from zoomlib.checks import Floats
from zoomlib.network.weights import is_symmetric

DENSE_AGENTS = 1000  # larger networks never get an N × N array
SHIFT = 1e-10  # keeps a factorized matrix from being singular
# Too near 1, a shift would drown the other eigenvalues of an unsymmetric P in that one's rounding.
WIDE_SHIFT = 1e-6
PRECISION = 1e-9  # of a confirmed ρ
KRYLOV = 30  # Arnoldi steps on each power of A
# Work is counted in entries of P that are multiplied.
QUICK_WORK = 5e8  # under a second
MOST_WORK = 1.5e10  # half a minute
CALL_WORK = 10_000  # the overhead of one product with P


class Radius(NamedTuple):
    """ρ. If it is not `confirmed`, the value is the largest eigenvalue found: a lower bound."""

    value: float
    confirmed: bool = True


def radius(P: sparse.csr_array) -> Radius:
    """Return the spectral radius of A."""
    n = P.shape[0]
    symmetric = is_symmetric(P)
    if n <= DENSE_AGENTS:
        solve = np.linalg.eigvalsh if symmetric else np.linalg.eigvals
        return Radius(float(np.abs(solve(P.toarray() - 1 / n)).max()))
    if symmetric:
        return Radius(_symmetric_radius(P))
    if _is_normal(P):
        return Radius(norm(P))
    return _general_radius(P)


def _is_normal(P: sparse.csr_array) -> bool:
    """Whether P commutes with its transpose, as tried on a random vector. If so, ρ = σ."""
    v = _guess(P.shape[0])
    return bool(np.abs(P @ (P.T @ v) - P.T @ (P @ v)).max() < 1e-14)


def _general_radius(P: sparse.csr_array) -> Radius:
    """Try ever costlier methods on a large P that is not normal, until one confirms its result."""
    # Powers settle a network that mixes well.
    quick = _by_powers(P, QUICK_WORK)
    if quick.confirmed:
        return quick
    # One that does not has narrow cuts, so it is cheap to factorize.
    near_one = _near_one(P)
    if near_one.confirmed:
        return near_one
    lower = max(0.0, quick.value, near_one.value)
    if norm(P) - lower <= PRECISION:  # ρ lies between the two
        return Radius(lower)
    thorough = _by_powers(P, MOST_WORK)
    return Radius(max(lower, thorough.value), thorough.confirmed)


def norm(P: sparse.csr_array) -> float:
    """Return ‖A‖₂."""
    n = P.shape[0]
    if n > DENSE_AGENTS:
        return _symmetric_radius(P, gram=True) ** 0.5
    return float(np.linalg.norm(P.toarray() - 1 / n, 2))


def _guess(n: int) -> Floats:
    """Return the vector that an iteration starts from. It is fixed, so that results repeat."""
    return np.random.default_rng(0).standard_normal(n)


def _options(n: int) -> dict[str, Any]:
    """Return the options that all our calls of ARPACK share."""
    return {"v0": _guess(n), "tol": 1e-11, "return_eigenvectors": False}


def _symmetric_radius(P: sparse.csr_array, gram: bool = False) -> float:
    """Return the essential spectral radius of a symmetric P, or with `gram` that of PᵀP.

    Plain iteration is quick unless the eigenvalues crowd near 1. Then we factorize.
    """
    from scipy.sparse import linalg

    options = _options(P.shape[0]) | {"ncv": 40}

    def deflated(v: Floats) -> Floats:
        return (P.T @ (P @ v) if gram else P @ v) - v.mean()

    try:
        operator = linalg.LinearOperator(P.shape, deflated, dtype=float)
        return float(np.abs(linalg.eigsh(operator, 1, maxiter=60, **options)).max())
    except linalg.ArpackNoConvergence:
        matrix = sparse.csc_array(P.T @ P if gram else P)

    def nearest(shift: float, count: int) -> Floats:
        try:
            return linalg.eigsh(matrix, count, sigma=shift, maxiter=100, **options)
        except linalg.ArpackNoConvergence:
            raise ValueError(f"the eigenvalues of P near {shift:.3g} did not converge") from None

    largest = _largest_but_one(nearest(1 + SHIFT, 2))
    # Gershgorin's discs bound the other end of the spectrum.
    diagonal = matrix.diagonal()
    spread = abs(matrix).sum(axis=1) - np.abs(diagonal)
    lowest = (diagonal - spread).min()
    highest = (diagonal + spread).max()
    ends_to_search = []
    if -lowest > largest and not gram:  # PᵀP has no negative eigenvalue
        ends_to_search.append(lowest - SHIFT)
    if highest > 1.001:  # only negative weights allow an eigenvalue above 1
        ends_to_search.append(highest + SHIFT)
    for end in ends_to_search:
        found = nearest(end, 1)
        other_than_one = found[np.abs(found - 1) > 1e-13]
        largest = max([largest, *np.abs(other_than_one)])
    return float(largest)


def _largest_but_one(eigenvalues: Any) -> float:
    """Return the largest modulus, leaving out the eigenvalue 1."""
    return float(np.abs(np.delete(eigenvalues, np.abs(eigenvalues - 1).argmin())).max())


def _near_one(P: sparse.csr_array) -> Radius:
    """Find the eigenvalues nearest 1, until no room is left for a larger one elsewhere.

    If P ≥ 0 has the least diagonal entry d, Gershgorin gives |λ − d| ≤ 1 − d for each eigenvalue,
    and so d |λ − 1|² ≤ (1 − d)(1 − |λ|²): one of large modulus is near 1.
    """
    from scipy.sparse import linalg

    n = P.shape[0]
    d = P.diagonal().min() if P.min() >= 0 else 0.0
    lower = 0.0
    for attempt, count in enumerate((12, 48, 192)):
        # With d = 0 nothing can be confirmed, and the first attempt only gives a lower bound.
        too_many = count >= n - 1 or 100 * n * count**2 > 10 * MOST_WORK
        if attempt > 0 and (d == 0 or too_many):
            break
        try:
            found = linalg.eigs(P.tocsc(), count, sigma=1 + WIDE_SHIFT, maxiter=30, **_options(n))
        except linalg.ArpackNoConvergence:
            continue
        lower = _largest_but_one(found)
        searched = np.abs(found - 1).max() - 2 * WIDE_SHIFT  # all this near 1 have been found
        if d * searched**2 > (1 - d) * (1 - lower**2) > 0:
            return Radius(lower)
    return Radius(lower, confirmed=False)


def _by_powers(P: sparse.csr_array, work: float) -> Radius:
    """Run Arnoldi's method on ever higher powers of A, in which the largest moduli stand apart."""
    from scipy.linalg import eig

    n = P.shape[0]
    lower = 0.0
    power = 4
    while KRYLOV * power * (P.nnz + 2 * n + CALL_WORK) <= work:
        H, log_unit = _arnoldi(P, power)
        # The eigenvalues of H, its Ritz values, approximate the largest of A^power / unit.
        ritz, left, right = eig(H[:-1], left=True)
        top = np.abs(ritz).argmax()
        residual = H[-1, -1] * abs(right[-1, top]) + 1e-15 * np.abs(H).max()
        alignment = abs(np.vdot(left[:, top], right[:, top]))  # near 0 for a defective eigenvalue
        if residual <= power * PRECISION * abs(ritz[top]) * alignment:
            lower = float(abs(ritz[top]) ** (1 / power) * math.exp(log_unit / power))
            # With χ the polynomial of the Ritz values, the start's share of any eigenvector is at
            # most ΠH[j + 1, j] / |χ(λ)|. A random start holds about 1/√N of each.
            beyond = abs(ritz[top]) * (1 + power * PRECISION) * np.exp(1j * np.angle(ritz))
            chi = np.abs(beyond[:, None] - ritz).prod(axis=1).min()
            if H.diagonal(-1).prod() <= chi * 1e-6 / math.sqrt(n):
                return Radius(lower)
        power *= 4
    return Radius(lower, confirmed=False)


def _arnoldi(P: sparse.csr_array, power: int) -> tuple[Floats, float]:
    """Return the Hessenberg matrix of A^power / unit, and the logarithm of that unit.

    A high power would underflow, so each vector is rescaled as it goes, and `logs` keeps the
    logarithms of the factors. `power` must be a multiple of 4.
    """
    n = P.shape[0]
    H = np.zeros((KRYLOV + 1, KRYLOV))
    basis = np.empty((KRYLOV + 1, n))
    v = _guess(n)
    basis[0] = v / np.linalg.norm(v)
    logs = np.zeros(KRYLOV)
    for j in range(KRYLOV):
        v = basis[j]
        for _ in range(power // 4):
            v = P @ (P @ (P @ (P @ v)))
            v -= v.mean()
            size = np.linalg.norm(v)
            if size > 0:
                v /= size
                logs[j] += math.log(size)
        for _ in range(2):  # remove the earlier directions; doing so once leaves too much rounding
            shares = basis[: j + 1] @ v
            H[: j + 1, j] += shares
            v = v - shares @ basis[: j + 1]
        H[j + 1, j] = np.linalg.norm(v)
        if H[j + 1, j] < 1e-14:  # the space is closed
            H[j + 1, j] = 0
            break
        basis[j + 1] = v / H[j + 1, j]
    logs = logs[: j + 1]
    return H[: j + 2, : j + 1] * np.exp(logs - logs.max()), float(logs.max())
