"""The calls on petsc4py's objects. Run on any number of ranks; each compares the whole result with a dense one."""
import sys
import unittest

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from mfnart import Solver, SolverError, expm_multiply, functions
from support import Case, evolved, laplacian, mass_matrix, of_symmetric, oscillated, rough, transport

N = 41
A, M, B = transport(N), mass_matrix(N), rough(N, 3)
b, g, h = B.T
RANK, RANKS = PETSc.COMM_WORLD.getRank(), PETSc.COMM_WORLD.getSize()


def as_vec(vector):
    x = PETSc.Vec().createMPI(len(vector))
    x.array[:] = vector[slice(*x.getOwnershipRange())]
    return x


def as_mat(matrix):
    rows = matrix.tocsr()[slice(*as_vec(np.zeros(matrix.shape[0])).getOwnershipRange())]
    return PETSc.Mat().createAIJ(matrix.shape, csr=(rows.indptr, rows.indices, rows.data))


def as_block(columns):
    X = PETSc.Mat().createDense(columns.shape).setUp()
    X.getDenseArray()[:] = columns[slice(*X.getOwnershipRange())]
    X.assemble()
    return X


def whole(x):
    if isinstance(x, PETSc.Mat):
        return np.column_stack([whole(x.getColumnVector(column)) for column in range(x.getSize()[1])])
    scatter, copy = PETSc.Scatter.toAll(x)
    scatter.scatter(x, copy)
    return copy.array.copy()


class Objects(Case):
    def test_expm_multiply(self):
        self.assertClose(whole(expm_multiply(as_mat(A), as_vec(b))), evolved(A, b, 1))
        exact = np.column_stack([evolved(A, column, 1) for column in B.T])
        self.assertClose(whole(expm_multiply(as_mat(A), as_block(B))), exact)
        first, _, last = expm_multiply(as_mat(A), as_block(B), 0, 1, 3)
        self.assertClose(whole(first), B)
        self.assertClose(whole(last), exact)

    def test_a_rank_without_rows(self):
        self.assertClose(whole(expm_multiply(as_mat(sparse.eye(1)), as_block(np.ones((1, 2))), 0, 1, 2)[1]),
                         np.full((1, 2), np.e))

    def test_solver(self):
        solver = Solver(as_mat(A), mass=as_mat(M), tol=1e-9)
        for x, t in zip(solver.exp(as_vec(b), [2, -0.5], sources=[as_vec(g)]), [2, -0.5], strict=True):
            self.assertClose(whole(x), evolved(A, b, t, [g], M), 1e-9)
        x, log_norm = solver.normalized(as_vec(b))
        self.assertClose(np.exp(log_norm) * whole(x), evolved(A, b, 1, mass=M), 1e-9)
        self.assertClose(whole(Solver(as_mat(M)).apply(functions.sqrt, as_vec(b))), of_symmetric(np.sqrt, M, b), 1e-11)

    def test_default_tolerance_with_a_mass(self):
        self.assertClose(whole(Solver(as_mat(A), mass=as_mat(M)).exp(as_vec(b))), evolved(A, b, 1, mass=M), 1e-12)

    def test_second_order(self):
        u, v = Solver(as_mat(laplacian(N))).second_order(as_vec(b), as_vec(g), 3, source=as_vec(h))
        self.assertClose(np.array([whole(u), whole(v)]), np.array(oscillated(laplacian(N), b, g, 3, h)), 1e-11)

    def test_a_change_of_the_mat_is_seen(self):
        matrix = as_mat(A)
        solver = Solver(matrix)
        solver.exp(as_vec(b))
        matrix.scale(2)
        self.assertClose(whole(solver.exp(as_vec(b))), evolved(A, b, 2))

    def test_arrays_stay_with_their_rank(self):
        self.assertClose(expm_multiply(RANK * A, b), evolved(A, b, RANK))


class Failures(Case):
    def test_all_ranks_raise(self):
        for error, words, vector in [(SolverError, "NaN", as_vec(np.append(b[1:], np.nan))), (TypeError, "Vecs", b),
                                     (SolverError, "size", as_vec(b[1:])),
                                     (ValueError, "not been created", PETSc.Vec())]:
            with self.assertRaisesRegex(error, words):
                expm_multiply(as_mat(A), vector)
        with self.assertRaisesRegex(ValueError, "shape of A"):
            Solver(as_mat(A), mass=as_mat(laplacian(N - 1)))

    def test_an_exception_on_one_rank_stops_all(self):
        def progress(done):
            if RANK == RANKS - 1:
                raise KeyboardInterrupt

        with self.assertRaises(KeyboardInterrupt if RANK == RANKS - 1 else SolverError):
            expm_multiply(as_mat(100 * transport(2000)), as_vec(rough(2000)), progress=progress)
        self.assertClose(whole(expm_multiply(as_mat(A), as_vec(b))), evolved(A, b, 1))

    def test_a_shells_exception_comes_back_as_itself(self):
        class Shell:
            broken = True

            def mult(self, mat, x, y):
                if self.broken:
                    raise LookupError("mine")
                matrix.mult(x, y)

        matrix, context = as_mat(A), Shell()
        solver = Solver(PETSc.Mat().createPython(matrix.getSizes(), context).setUp(), tol=1e-10)
        with self.assertRaisesRegex(LookupError, "mine"):
            solver.exp(as_vec(b))
        context.broken = False
        self.assertClose(whole(solver.exp(as_vec(b))), evolved(A, b, 1), 1e-10)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + ["--failfast"])
