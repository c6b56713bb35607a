"""The essential spectral radius ρ and its norm counterpart σ."""

import numpy as np
from scipy import sparse

from zoomlib.checks import Floats
from zoomlib.weights import is_symmetric

DENSE_AGENTS = 1000  # larger networks never get an N × N array
SHIFT = 1e-10


def radius(P: sparse.csr_array) -> float:
    """Return the spectral radius of P − 11ᵀ/N."""
    n = P.shape[0]
    if n > DENSE_AGENTS:
        return _sparse_radius(P)
    A = P.toarray() - 1 / n
    return float(np.abs(np.linalg.eigvalsh(A) if is_symmetric(P) else np.linalg.eigvals(A)).max())


def norm(P: sparse.csr_array) -> float:
    """Return ‖P − 11ᵀ/N‖₂."""
    n = P.shape[0]
    if n > DENSE_AGENTS:
        return _sparse_radius(P, gram=True) ** 0.5
    return float(np.linalg.norm(P.toarray() - 1 / n, 2))


def _sparse_radius(P: sparse.csr_array, gram: bool = False) -> float:
    """Return the essential spectral radius of P, or of PᵀP.

    Plain iteration is quick where the network mixes well. Where it does not, the eigenvalues
    crowd near 1, but such a network has narrow cuts, so a sparse factorization is cheap.
    """
    from scipy.sparse import linalg

    symmetric = gram or is_symmetric(P)
    solve = linalg.eigsh if symmetric else linalg.eigs
    guess = np.random.default_rng(0).standard_normal(P.shape[0])
    options = {"v0": guess, "ncv": 40, "tol": 1e-11, "return_eigenvectors": False}

    def deflated(v: Floats) -> Floats:
        return (P.T @ (P @ v) if gram else P @ v) - v.mean()

    try:
        operator = linalg.LinearOperator(P.shape, deflated, dtype=float)
        return float(np.abs(solve(operator, 1 if symmetric else 6, maxiter=60, **options)).max())
    except linalg.ArpackNoConvergence:
        matrix = sparse.csc_array(P.T @ P if gram else P)

    def nearest(shift: float, count: int) -> Floats:
        try:
            return solve(matrix, count, sigma=shift, maxiter=100, **options)
        except linalg.ArpackNoConvergence:
            raise ValueError(f"the eigenvalues of P near {shift:.3g} did not converge") from None

    top = nearest(1 + SHIFT, 2 if symmetric else 12)
    largest = float(np.abs(np.delete(top, np.abs(top - 1).argmin())).max())
    # Gershgorin's discs bound the other end of the spectrum.
    diagonal = matrix.diagonal()
    spread = abs(matrix).sum(axis=1) - np.abs(diagonal)
    lowest, highest = (diagonal - spread).min(), (diagonal + spread).max()
    for end, reaches in ((lowest - SHIFT, -lowest > largest), (highest + SHIFT, highest > 1.001)):
        if reaches and not (gram and end < 0):
            found = nearest(end, 1)
            largest = max([largest, *np.abs(found[np.abs(found - 1) > 1e-13])])
    return float(largest)
