"""expm_multiply against dense exponentials, with the shapes and types of SciPy's function."""
import itertools
import warnings
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse import linalg

from mfnart import AccuracyWarning, Solver, expm_multiply
from support import Case, dense, laplacian, of_symmetric, rough, transport

N = 24
A = transport(N)
FORMATS = "bsr", "coo", "csc", "csr", "dia", "dok", "lil"


def scipys(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return linalg.expm_multiply(*arguments, **keywords)


def only_products(matrix):
    return linalg.LinearOperator(matrix.shape, matvec=lambda x: matrix @ x, dtype=matrix.dtype)


class Arguments(Case):
    def test_every_kind_of_matrix(self):
        for matrix, b in itertools.product([A, (1 + 2j) * A, 1j * A], [rough(N), (1j + rough(N, 3)) / 2]):
            kinds = [getattr(sparse, f"{name}_{kind}")(matrix) for name in FORMATS for kind in ("matrix", "array")]
            kinds += [dense(matrix), np.asfortranarray(dense(matrix)), np.matrix(dense(matrix)), dense(matrix).tolist(),
                      linalg.aslinearoperator(matrix), only_products(matrix)]
            exact = expm(dense(matrix)) @ b
            for kind in kinds:
                with self.subTest(kind=type(kind), dtype=matrix.dtype, b=b.shape):
                    self.assertClose(expm_multiply(kind, b), exact)

    def test_shapes_and_types_are_scipys(self):
        types = np.int64, np.float32, np.float64, np.complex64, np.complex128
        for of_A, of_B, shape, times in itertools.product(types, types, [(6,), (6, 1), (6, 2)], [(), (0, 1, 3)]):
            matrix, B = laplacian(6).astype(of_A), (4 * rough(*shape)).astype(of_B)
            with self.subTest(A=of_A, B=of_B, shape=shape, times=times):
                ours, theirs = expm_multiply(matrix, B, *times), scipys(matrix, B, *times)
                self.assertEqual(type(ours), type(theirs))
                self.assertClose(ours, theirs, 1e-5)
                # Whether single precision survives a product with a scalar depends on NumPy's release.
                if times or not {of_A, of_B} & {np.float32, np.complex64}:
                    self.assertEqual(ours.dtype, theirs.dtype)

    def test_single_precision_stays(self):
        self.assertEqual(expm_multiply(A.astype("f4"), rough(N).astype("f4")).dtype, "f4")
        self.assertEqual(expm_multiply(A.astype("f4"), rough(N).astype("c8")).dtype, "c8")

    def test_sparse_vectors(self):
        B = sparse.eye(N, 3, format="csc")
        X = expm_multiply(A, B)
        self.assertEqual(X.format, "csc")
        self.assertClose(dense(X), expm(dense(A))[:, :3])
        self.assertClose(expm_multiply(A, B, 0, 1, 2)[1], expm(dense(A))[:, :3])

    def test_times(self):
        for arguments, b in itertools.product([(0, 2), (0.1, 3, 7), (0, 1, 4, False), (2, -1, 7), (1, 1, 2), (0, 0, 2),
                                               (0, 2j, 3), (1, 1j, 4)], [rough(N), rough(N, 2)]):
            with self.subTest(arguments=arguments, b=b.shape):
                times = np.linspace(*arguments)
                X = expm_multiply(A, b, *arguments)
                self.assertEqual(X.shape, times.shape + b.shape)
                for x, t in zip(X, times):
                    self.assertClose(x, expm(t * dense(A)) @ b)

    def test_any_trace_gives_the_result(self):
        matrix = 1j * (A + 20 * sparse.eye(N))
        for trace in matrix.diagonal().sum(), 0, 100 - 50j:
            self.assertClose(expm_multiply(only_products(matrix), rough(N), traceA=trace),
                             expm(dense(matrix)) @ rough(N))

    def test_untidy_storage_is_read_and_left_alone(self):
        values, columns, starts = np.array([1.0, 2, 3, 0, 4]), np.array([2, 0, 2, 1, 0]), np.array([0, 3, 3, 5])
        matrix = sparse.csr_matrix((values.copy(), columns, starts))
        matrix.indices, matrix.indptr = columns.copy(), starts.copy()
        b = rough(6)[::2]
        b.flags.writeable = False
        self.assertClose(expm_multiply(matrix, b), expm(np.array([[2, 0, 4], [0, 0, 0], [4, 0, 0]])) @ b)
        self.assertEqual((matrix.data.tolist(), matrix.indices.tolist()), (values.tolist(), columns.tolist()))

    def test_rows_of_any_order_with_repeats_and_gaps(self):
        random = np.random.default_rng(3)
        for case in range(60):
            starts = np.append(0, random.integers(3, size=4).cumsum())
            matrix = sparse.csr_matrix((rough(starts[-1]) + 1j, random.integers(4, size=starts[-1]), starts), (4, 4))
            with self.subTest(case=case):
                self.assertClose(expm_multiply(matrix, rough(4)), expm(dense(matrix)) @ rough(4))

    def test_nothing(self):
        self.assertClose(expm_multiply(sparse.csr_matrix((N, N)), rough(N)), rough(N))
        self.assertClose(expm_multiply(A, np.zeros(N)), np.zeros(N))
        self.assertClose(expm_multiply(A, np.eye(N, 2) * [0, 1]), expm(dense(A))[:, :2] * [0, 1])
        self.assertEqual(expm_multiply(A, np.zeros((N, 0))).shape, (N, 0))
        self.assertEqual(expm_multiply(np.zeros((0, 0)), np.zeros(0)).shape, (0,))
        self.assertClose(expm_multiply([[-3]], [2]), [2 * np.exp(-3)])


class Accuracy(Case):
    def test_random_problems(self):
        random = np.random.default_rng(5)
        for case in range(60):
            def draw(*shape):
                return random.normal(size=shape) + (1j * random.normal(size=shape) if random.random() < 0.4 else 0)

            n = int(random.choice([1, 2, 5, 20, 70]))
            matrix = draw(n, n) * (random.random((n, n)) < random.uniform(0.05, 1)) * 10 ** random.uniform(-3, 0.3)
            matrix = matrix + 3 * draw(1) * np.eye(n)
            B = draw(n, *[2] * (case % 2))
            with self.subTest(case=case):
                self.assertClose(expm_multiply([np.array, sparse.csr_matrix, only_products][case % 3](matrix), B),
                                 expm(matrix) @ B, 3e-13)

    def test_long_chain_against_its_sine_series(self):
        from scipy.fft import dst

        n = 5000
        rates = -4 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)) ** 2
        for t, tol in (30, 1e-13), (-100j, 3e-13), (1e6, 1e-9):
            exact = dst(np.exp(t * rates) * dst(1 + rough(n), 1, norm="ortho"), 1, norm="ortho")
            self.assertClose(expm_multiply(t * laplacian(n), 1 + rough(n)), exact, tol)

    def test_complex_data_longer_than_a_run_of_the_real_form(self):
        for n in 4096, 9001:
            links = sparse.coo_matrix((rough(n), (np.arange(n), np.arange(n) ** 2 % n)), (n, n))
            matrix, B = (1 + 2j) * transport(n) + 1j * links, rough(n, 2) + 1j
            self.assertClose(expm_multiply(matrix, B, 0, 0.2, 2), scipys(matrix, B, 0, 0.2, 2))

    def test_a_tolerance_is_met_and_saves_products(self):
        matrix, counts = 50 * laplacian(300), []

        def product(x):
            counts[-1] += 1
            return matrix @ x

        for tol in 1e-3, 1e-8, None:
            counts.append(0)
            self.assertClose(expm_multiply(linalg.LinearOperator(matrix.shape, product, dtype=float), rough(300),
                                           tol=tol), of_symmetric(np.exp, matrix, rough(300)), tol or 1e-12)
        self.assertTrue(counts[0] < counts[1] < counts[2], counts)

    def test_each_column_has_its_own_digits(self):
        B = rough(N, 3) * [1e-150, 1, 1e150]
        for x, b in zip(expm_multiply(A, B).T, B.T):
            self.assertClose(x, expm(dense(A)) @ b)

    def test_a_diagonal_that_is_large_in_most_rows_only(self):
        for row in 0, 1, 299:
            diagonal = np.where(np.arange(300) == row, 0, -40.0)
            matrix = sparse.diags([1.0, diagonal, 1.0], [-1, 0, 1], (300, 300), format="csr")
            matrix.eliminate_zeros()
            for t in 1, 1j:
                self.assertClose(expm_multiply(t * matrix, rough(300)),
                                 of_symmetric(lambda x: np.exp(t * x), matrix, rough(300)), 1e-12)

    def test_a_large_multiple_of_the_identity_costs_no_digits(self):
        for shift, unit, b in itertools.product([-300, 300, 200j, 64 - 64j], [1, 1j], [rough(N), 1j * rough(N, 2)]):
            X = expm_multiply(laplacian(N) + shift * sparse.eye(N), b, -unit, unit, 3)
            for x, t in zip(X, [-unit, 0, unit]):
                self.assertClose(x, np.exp(shift * t) * of_symmetric(lambda x: np.exp(t * x), laplacian(N), b), 2e-14)


class ShortSeries(Case):
    """A dense array of small norm, which may be solved without a Mat."""

    def test_spectra_of_every_kind_and_size(self):
        n = 40
        Q = np.linalg.qr(rough(n, n))[0]
        line, B = np.linspace(-1, 1, n), np.column_stack([rough(n), 1e-30 * Q[:, n // 2], 1e20j * Q[:, -1]])
        for unit, radius, shift in itertools.product([1, 1j, 1 + 1j], [0, 1e-9, 0.5, 2, 5, 9], [0, -3, 2j]):
            values = unit * radius * line + shift
            for b in B[:, 0].real, B:
                with self.subTest(unit=unit, radius=radius, shift=shift, b=b.shape):
                    X, exact = expm_multiply((Q * values) @ Q.T, b), (Q * np.exp(values)) @ (Q.T @ b)
                    for x, column, growth in zip(X.reshape(n, -1).T, exact.reshape(n, -1).T,
                                                 [1, np.exp(radius * unit.real), 1]):
                        self.assertClose(x, column, 2e-14 * growth)

    def test_a_term_that_is_small_does_not_end_it(self):
        matrix = np.diag([0, 6.0, -6])
        matrix[1, 0] = 1e-16
        self.assertClose(expm_multiply(matrix, np.eye(3)[0]), [1, 1e-16 * np.expm1(6) / 6, 0], 1e-15)

    def test_terms_that_cancel_cost_no_digits(self):
        for angle in 3, 6, 8:
            x = expm_multiply(np.array([[0, angle], [-angle, 0]]), np.array([0, 1]))
            self.assertClose(x, [np.sin(angle), np.cos(angle)], 4e-15)
        self.assertClose(expm_multiply(np.diag([-8.0, 8]), np.array([1, 0])), [np.exp(-8), 0], 1e-14)

    def test_a_tolerance_that_growth_puts_out_of_reach_is_not_passed_off_as_met(self):
        with self.assertWarnsRegex(AccuracyWarning, "above the tolerance"):
            expm_multiply(np.array([[0, 8.0], [8, 0]]), np.array([1, -1]), tol=1e-12)

    def test_arguments_are_left_alone_and_progress_ends(self):
        matrix, b, seen = np.eye(2) + 1, np.ones(2), []
        self.assertClose(expm_multiply(matrix, b, progress=seen.append), np.exp([3, 3]))
        self.assertEqual((matrix.tolist(), b.tolist(), seen), ([[2, 1], [1, 2]], [1, 1], [1]))

    def test_no_solver_is_made(self):
        with mock.patch.object(Solver, "__init__", side_effect=AssertionError):
            for matrix in rough(100, 100) / 5, 0.1j * (rough(100, 100) + rough(100, 100).T) - 50 * np.eye(100):
                self.assertClose(expm_multiply(matrix, rough(100)), expm(matrix) @ rough(100))
