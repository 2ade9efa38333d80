"""Matrices, independent answers and comparisons for the tests of the Python package."""
import unittest
import warnings

import numpy as np
from scipy import sparse
from scipy.linalg import expm, norm


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def laplacian(n):
    return sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n), format="csr")


def transport(n):
    """Not normal, and not symmetric in its pattern."""
    return (laplacian(n) + sparse.diags([0.8, -0.8], [-2, 0], (n, n))).tocsr()


def mass_matrix(n):
    return sparse.diags([1.0, 4.0, 1.0], [-1, 0, 1], (n, n), format="csr") / 6


def rough(*shape):
    return np.sin(np.arange(1.0, np.prod(shape) + 1) ** 2).reshape(shape)


def evolved(A, b, t, sources=(), mass=None):
    """y(t) from a dense exponential. The powers of the time that multiply the sources are further unknowns."""
    n, p = len(b), len(sources)
    system = np.zeros((n + p, n + p), complex)
    system[:n] = np.column_stack([dense(A), *sources])
    if mass is not None:
        system[:n] = np.linalg.solve(dense(mass), system[:n])
    system[n:, n:] = np.eye(p, k=-1)
    return (expm(t * system) @ np.append(b, np.eye(1, p)))[:n]


def oscillated(A, u0, v0, t, source=None, mass=None, damping=None):
    """u(t) and u'(t) from the equation of first order."""
    n = len(u0)
    one, zero = np.eye(n), np.zeros((n, n))
    system = np.block([[zero, one], [dense(A), zero if damping is None else -dense(damping)]])
    y = evolved(system, np.append(u0, v0), t, [] if source is None else [np.append(zero[0], source)],
                np.block([[one, zero], [zero, one if mass is None else dense(mass)]]))
    return y[:n], y[n:]


def of_symmetric(f, A, b):
    values, vectors = np.linalg.eigh(dense(A))
    return (vectors * f(values)) @ (vectors.conj().T @ b)


class Case(unittest.TestCase):
    """A warning that is not expected fails the test."""

    def setUp(self):
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", PendingDeprecationWarning)  # numpy.matrix

    def assertClose(self, x, exact, tol=1e-13):
        self.assertEqual(np.shape(x), np.shape(exact))
        self.assertLessEqual(norm(np.ravel(x - exact)), tol * norm(np.ravel(exact)))
