"""The Solver: sources, mass matrices, many times, other functions, the second order, and what it reports."""
import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, expm_multiply

from mfnart import Solver
from mfnart.functions import exp, invsqrt, log, phi, rational, sqrt, z
from support import Case, evolved, laplacian, mass_matrix, of_symmetric, oscillated, rough, transport

N = 30
A, M, B = transport(N), mass_matrix(N), rough(N, 3)
b, g, h = B.T


class FirstOrder(Case):
    def test_sources_mass_and_times_in_any_order(self):
        times = [2, 0, -0.3, 0.5j, 1 + 1j, 0.5, 2, -1j]
        for matrix, mass, sources in itertools.product([A, (1 + 1j) * A], [None, M], [[], [g], [g, 1j * h]]):
            with self.subTest(dtype=matrix.dtype, mass=mass is not None, sources=len(sources)):
                for x, t in zip(Solver(matrix, mass=mass).exp(b, times, sources=sources), times, strict=True):
                    self.assertClose(x, evolved(matrix, b, t, sources, mass), 1e-12)

    def test_none_is_zero(self):
        self.assertClose(Solver(A).exp(None, 2, sources=[None, g]), evolved(A, 0 * b, 2, [0 * g, g]))

    def test_columns_with_sources(self):
        X = Solver(A).exp(B, [1, 2], sources=[B[::-1]])
        self.assertEqual((X.shape, X.dtype), ((2, N, 3), float))
        for column in range(3):
            self.assertClose(X[1, :, column], evolved(A, B[:, column], 2, [B[::-1, column]]))

    def test_operators(self):
        for mass, t in itertools.product([M, aslinearoperator(M)], [2, 1j]):
            x = Solver(aslinearoperator(A), mass=mass, tol=1e-8).exp(b, t, sources=[g])
            self.assertClose(x, evolved(A, b, t, [g], M), 1e-8)

    def test_light_rows_of_the_mass_do_not_force_linear_solves(self):
        cube, vector = sparse.kronsum(sparse.kronsum(laplacian(14), laplacian(14)), laplacian(14)), rough(14 ** 3)
        masses = np.where(np.arange(14 ** 3) % 1000 == 7, 0.01, 1)
        solver = Solver(cube, mass=sparse.diags(masses), options="-mfn_art_cost model")
        self.assertClose(solver.exp(vector), expm_multiply(sparse.diags(1 / masses) @ cube, vector), 1e-12)
        self.assertEqual(solver.linear_solves, 0)

    def test_one_solver_serves_real_and_complex_calls(self):
        matrix = A.copy()
        solver = Solver(matrix)
        matrix.data[:] = np.nan
        for vector, t in [(b, 1), (b, 1j), (1j * g, 1), (h, 2), (b, -2j), (g, 1 + 1j), (b, 1)]:
            self.assertClose(solver.exp(vector, t), evolved(A, vector, t))

    def test_log_norm_past_overflow_and_underflow(self):
        for shift in 2000, -2000 + 5j, 100, -100 + 5j:
            X, log_norms = Solver(A + shift * sparse.eye(N)).normalized(B, [2, 1])
            self.assertEqual(log_norms.shape, (2, 3))
            for (place, t), column in itertools.product(enumerate([2, 1]), range(3)):
                exact = evolved(A, B[:, column], t) * np.exp(1j * shift.imag * t)
                self.assertClose(X[place, :, column], exact / np.linalg.norm(exact), 1e-11)
                self.assertAlmostEqual(log_norms[place, column], shift.real * t + np.log(np.linalg.norm(exact)), 9)
        self.assertIsInstance(Solver(A).normalized(b)[1], float)

    def test_error_bound_and_counts(self):
        matrix, vector = 20 * laplacian(400), rough(400)
        solver = Solver(matrix, tol=1e-5, options="-mfn_sai 0 -mfn_art_basis arnoldi")
        x = solver.exp(vector)
        self.assertClose(x, of_symmetric(np.exp, matrix, vector), solver.error_bound)
        self.assertTrue(solver.error_bound <= 1e-5 and solver.products > 10 and solver.linear_solves == 0)
        solver = Solver(matrix, tol=1e-5, options="-mfn_sai")
        self.assertClose(solver.exp(vector), x, 2e-5)
        self.assertGreater(solver.linear_solves, 0)


class Functions(Case):
    def test_against_eigenvalues(self):
        matrix = sparse.eye(N) / 4 - laplacian(N)
        cases = [(sqrt, np.sqrt), (invsqrt, lambda x: x ** -0.5), (log, np.log), (exp, np.exp),
                 (phi(2), lambda x: (np.expm1(x) - x) / x ** 2),
                 (rational([1, 0], [1, 0, 2]), lambda x: x / (x * x + 2)),
                 (1 / (1 + exp(2 * (z - 1.5))), lambda x: 1 / (1 + np.exp(2 * (x - 1.5)))),
                 (2 - sqrt * exp(-z), lambda x: 2 - np.sqrt(x) * np.exp(-x))]
        for (function, f), tol, vector in itertools.product(cases, [None, 1e-6], [b, 1j * B + 1]):
            with self.subTest(function=function, tol=tol, shape=vector.shape):
                self.assertClose(Solver(matrix, tol=tol).apply(function, vector, 0.5),
                                 of_symmetric(f, matrix / 2, vector), tol or 1e-11)

    def test_a_hermitian_matrix_and_several_times(self):
        matrix = 3 * sparse.eye(N) + sparse.diags([1j, -1j], [-1, 1], (N, N))
        for x, t in zip(Solver(matrix).apply(sqrt(z + 1), b, [2, 0, 1]), [2, 0, 1], strict=True):
            self.assertClose(x, of_symmetric(lambda x: np.sqrt(t * x + 1), matrix, b), 1e-11)

    def test_zero(self):
        self.assertClose(Solver(-laplacian(N)).apply(sqrt, 0 * b), 0 * b)


class SecondOrder(Case):
    def test_against_the_first_order_form(self):
        times = [3, 0, -1, 0.5]
        for mass, damping, source, v0 in itertools.product([None, M], [None, M / 5], [None, h], [g, 1j * g]):
            with self.subTest(mass=mass is not None, damping=damping is not None, source=source is not None):
                solver = Solver(laplacian(N), mass=mass, damping=damping)
                for u, v, t in zip(*solver.second_order(b, v0, times, source=source), times, strict=True):
                    self.assertClose(np.array([u, v]),
                                     np.array(oscillated(laplacian(N), b, v0, t, source, mass, damping)), 1e-11)

    def test_columns_from_rest(self):
        U, _ = Solver(laplacian(N), tol=1e-8).second_order(B, None, 20)
        self.assertClose(U, of_symmetric(lambda x: np.cos(20 * np.sqrt(-x)), laplacian(N), B), 1e-8)
