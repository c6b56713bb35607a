"""The essential spectral radius ρ and its norm counterpart σ. Below, A = P − 11ᵀ/N."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from zoomlib.checks import Floats
from zoomlib.network.weights import is_symmetric

DENSE_AGENTS = 1000  # larger networks never get an N × N array
SHIFT = 1e-10
PRECISION = 1e-9  # of a confirmed ρ
KRYLOV = 30  # Arnoldi steps on each power of A
QUICK_WORK, MOST_WORK = 5e8, 1.5e10  # entries of P multiplied: under a second, and half a minute


class Radius(NamedTuple):
    """ρ. If it is not `confirmed`, the value is the largest eigenvalue found: a lower bound."""

    value: float
    confirmed: bool = True


def radius(P: sparse.csr_array) -> Radius:
    """Return the spectral radius of A."""
    n, symmetric = P.shape[0], is_symmetric(P)
    if n <= DENSE_AGENTS:
        solve = np.linalg.eigvalsh if symmetric else np.linalg.eigvals
        return Radius(float(np.abs(solve(P.toarray() - 1 / n)).max()))
    if symmetric:
        return Radius(_symmetric_radius(P))
    v = _guess(n)
    if np.abs(P @ (P.T @ v) - P.T @ (P @ v)).max() < 1e-14:  # P is normal
        return Radius(norm(P))
    # Powers settle a network that mixes well. One that does not has narrow cuts, so it is cheap
    # to factorize.
    lower = 0.0
    for method in (lambda: _by_powers(P, QUICK_WORK), lambda: _near_one(P)):
        if (found := method()).confirmed:
            return found
        lower = max(lower, found.value)
    if norm(P) - lower <= PRECISION:
        return Radius(lower)
    found = _by_powers(P, MOST_WORK)
    return found._replace(value=max(lower, found.value))


def norm(P: sparse.csr_array) -> float:
    """Return ‖A‖₂."""
    n = P.shape[0]
    if n > DENSE_AGENTS:
        return _symmetric_radius(P, gram=True) ** 0.5
    return float(np.linalg.norm(P.toarray() - 1 / n, 2))


def _guess(n: int) -> Floats:
    return np.random.default_rng(0).standard_normal(n)


def _options(n: int) -> dict[str, Any]:
    return {"v0": _guess(n), "tol": 1e-11, "return_eigenvectors": False}


def _symmetric_radius(P: sparse.csr_array, gram: bool = False) -> float:
    """Return the essential spectral radius of a symmetric P, or of PᵀP.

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
    lowest, highest = (diagonal - spread).min(), (diagonal + spread).max()
    for end, reaches in ((lowest - SHIFT, -lowest > largest), (highest + SHIFT, highest > 1.001)):
        if reaches and not (gram and end < 0):
            found = nearest(end, 1)
            largest = max([largest, *np.abs(found[np.abs(found - 1) > 1e-13])])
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

    n, lower = P.shape[0], 0.0
    d = P.diagonal().min() if P.min() >= 0 else 0.0
    for count in (12, 48, 192):
        if count > 12 and (not d or count >= n - 1 or 100 * n * count**2 > 10 * MOST_WORK):
            break
        try:
            # Too near 1, the shift would drown the other eigenvalues in that one's rounding.
            found = linalg.eigs(P.tocsc(), count, sigma=1 + 1e-6, maxiter=30, **_options(n))
        except linalg.ArpackNoConvergence:
            continue
        lower = _largest_but_one(found)
        if d * (np.abs(found - 1).max() - 2e-6) ** 2 > (1 - d) * (1 - lower**2) > 0:
            return Radius(lower)
    return Radius(lower, False)


def _by_powers(P: sparse.csr_array, work: float) -> Radius:
    """Run Arnoldi's method on ever higher powers of A, in which the largest moduli stand apart."""
    from scipy.linalg import eig

    n, lower, power = P.shape[0], 0.0, 4
    while KRYLOV * power * (P.nnz + 2 * n + 10_000) <= work:  # a call costs as 10,000 entries do
        H, log_unit = _arnoldi(P, power)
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
    return Radius(lower, False)


def _arnoldi(P: sparse.csr_array, power: int) -> tuple[Floats, float]:
    """Return the Hessenberg matrix of A^power / unit, and the logarithm of that unit."""
    basis, H = np.empty((KRYLOV + 1, P.shape[0])), np.zeros((KRYLOV + 1, KRYLOV))
    basis[0] = (v := _guess(P.shape[0])) / np.linalg.norm(v)
    logs = np.zeros(KRYLOV)
    for j in range(KRYLOV):
        v = basis[j]
        for _ in range(power // 4):
            v = P @ (P @ (P @ (P @ v)))
            v -= v.mean()
            if size := np.linalg.norm(v):
                v /= size
                logs[j] += math.log(size)
        for _ in range(2):  # once leaves too much rounding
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
