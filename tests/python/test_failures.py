"""Bad input, declined problems, exceptions in the user's code, Ctrl-C and progress."""
import contextlib
import gc
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import mfnart
from mfnart import AccuracyWarning, Solver, SolverError, expm_multiply, functions
from support import Case, evolved, laplacian, rough, transport

N = 200
A, b = transport(N), rough(N)
EXACT = evolved(A, b, 1)


def operator(product):
    return LinearOperator((N, N), product, dtype=float)


def without_mpi():
    return {name: value for name, value in os.environ.items() if "MPI" not in name}


class BadInput(Case):
    def test_arguments(self):
        outside, negative = A.copy(), A.copy()
        outside.indices[-1], negative.indices[0] = N, -1
        for error, words, call in [
                (ValueError, "square", lambda: expm_multiply(A[1:], b)),
                (ValueError, "square", lambda: expm_multiply(b, b)),
                (ValueError, "incompatible", lambda: expm_multiply(A, b[1:])),
                (ValueError, "matrix or a vector", lambda: expm_multiply(A, b.reshape(N, 1, 1))),
                (ValueError, "out of range", lambda: expm_multiply(outside, b)),
                (ValueError, "out of range", lambda: expm_multiply(negative, b)),
                (TypeError, "numbers", lambda: expm_multiply(A, b.astype(str))),
                (TypeError, "start and stop", lambda: expm_multiply(A, b, num=3)),
                (ValueError, "two time points", lambda: expm_multiply(A, b, 0, 1, 1)),
                (ValueError, "between 0 and 1", lambda: expm_multiply(A, b, tol=0)),
                (ValueError, "finite", lambda: Solver(A).exp(b, np.nan)),
                (ValueError, "at least one vector", lambda: Solver(A).exp(None)),
                (ValueError, "one shape", lambda: Solver(A).exp(b, sources=[b[1:]])),
                (TypeError, r"sources=\[g\]", lambda: Solver(A).exp(b, sources=b)),
                (ValueError, "shape of A", lambda: Solver(A, mass=laplacian(3))),
                (ValueError, "tol=", lambda: Solver(A, options="-mfn_tol 1e-3")),
                (ValueError, "tol=", lambda: Solver(A, options="-MFN_TOL 1e-3")),
                (ValueError, "dash", lambda: Solver(A, options="mfn_sai")),
                (TypeError, "one string", lambda: Solver(A, options=["-mfn_sai"])),
                (TypeError, "mfnart.functions", lambda: Solver(A).apply(np.sqrt, b)),
                (TypeError, "real", lambda: Solver(A).second_order(b, b, 1j)),
                (ValueError, "real", lambda: 1j * functions.z),
                (TypeError, "complex product", lambda: expm_multiply(operator(lambda x: 1j * x), b)),
                (SolverError, "sideways", lambda: Solver(A, options="-mfn_art_basis sideways").exp(b))]:
            with self.subTest(words=words), self.assertRaisesRegex(error, words):
                call()

    def test_an_unused_option_is_named(self):
        with self.assertWarnsRegex(UserWarning, "-mfn_nvc"):
            Solver(A, options="-mfn_nvc 10").exp(b)


class Declined(Case):
    def test_the_message_is_the_solvers(self):
        spoilt = A.copy()
        spoilt.data[7] = np.nan
        for words, call in [
                ("NaN", lambda: expm_multiply(spoilt, b)),
                ("NaN", lambda: expm_multiply(1j * spoilt, b)),
                ("NaN", lambda: expm_multiply(spoilt.toarray(), b)),
                ("NaN", lambda: expm_multiply(A, np.append(b[1:], np.nan))),
                ("NaN", lambda: expm_multiply(operator(lambda x: x * np.nan), b)),
                (r"overflow.*Solver\.normalized", lambda: expm_multiply(A + 800 * sparse.eye(N), b)),
                ("overflow", lambda: expm_multiply(A + 500 * sparse.eye(N), 1e100 * b)),
                ("overflow", lambda: expm_multiply(800 * np.eye(N), b)),
                ("overflow", lambda: expm_multiply(200 * np.eye(N), 1e300 * b)),
                ("loosen tol", lambda: expm_multiply(A, b, tol=1e-20)),
                ("loosen tol", lambda: expm_multiply(np.eye(N), b, tol=1e-20)),
                ("branch cut", lambda: Solver(laplacian(N)).apply(functions.log, b))]:
            with self.subTest(words=words), self.assertRaisesRegex(SolverError, words):
                call()

    def test_an_inf_in_a_vector_is_named(self):
        spoilt = np.append(b[1:], np.inf)
        for call in (lambda: expm_multiply(A, spoilt), lambda: expm_multiply(1j * A, np.column_stack([b, spoilt])),
                     lambda: expm_multiply(A.toarray() / 100, spoilt), lambda: Solver(A).apply(functions.exp, spoilt),
                     lambda: Solver(A).exp(b, 1j, sources=[spoilt]), lambda: Solver(A).second_order(b, spoilt)):
            with self.assertRaisesRegex(SolverError, "holds NaN or Inf"):
                call()

    def test_underflow_warns_at_the_callers_line(self):
        for rate, size, tol in (800, 1, 1e-8), (800, 1, None), (500, 1e-100, None):
            with self.assertWarnsRegex(AccuracyWarning, "underflow") as caught:
                expm_multiply(A - rate * sparse.eye(N), size * b, tol=tol)
            self.assertEqual(caught.filename, __file__)


class UsersCode(Case):
    def test_its_exception_comes_back_as_itself(self):
        for fatal in 1, 2, 4, 5, 9, 14:
            calls, error = [], LookupError("mine")

            def product(x):
                calls.append(1)
                if len(calls) == fatal:
                    raise error
                return A @ x

            solver = Solver(operator(product))
            with self.assertRaises(LookupError) as caught:
                solver.exp(b)
            self.assertIs(caught.exception, error)
            self.assertEqual(len(calls), fatal)
            self.assertClose(solver.exp(b), EXACT)

    def test_it_may_keep_or_spoil_its_argument(self):
        def product(x):
            y = A @ x
            x[:] = np.nan
            return y

        self.assertClose(expm_multiply(operator(product), b), EXACT)

    def test_it_may_call_the_package(self):
        self.assertClose(expm_multiply(operator(lambda x: expm_multiply(0 * A, A @ x)), b), EXACT)
        solver = Solver(operator(lambda x: solver.exp(x)))
        with self.assertRaisesRegex(RuntimeError, "its own solve"):
            solver.exp(b)

    def test_it_is_let_go(self):
        matrix = operator(A.dot)
        reference = weakref.ref(matrix)
        matrix.solver = Solver(matrix)
        matrix.solver.exp(b)
        del matrix
        gc.collect()
        self.assertIsNone(reference())

    def test_threads(self):
        with ThreadPoolExecutor(3) as pool:
            for x in pool.map(expm_multiply, [A, operator(A.dot)] * 4, [b] * 8):
                self.assertClose(x, EXACT)


class LongSolves(Case):
    def test_ctrl_c(self):
        """The solve would take many minutes, in few cycles. Another thread sends the signal once it is under way."""
        def interrupt():
            progress.get()
            os.kill(os.getpid(), signal.SIGINT)

        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        progress, vector = queue.SimpleQueue(), rough(20_000)
        solver = Solver(laplacian(20_000), tol=1e-6, progress=progress.put)
        threading.Thread(target=interrupt, daemon=True).start()
        with self.assertRaises(KeyboardInterrupt):
            solver.exp(vector, 1e7j)
        self.assertClose(solver.exp(vector, 1e-9), vector, 1e-8)

    def test_progress_rises_to_one(self):
        seen = []
        Solver(laplacian(3000), progress=seen.append).exp(rough(3000, 2), [300j, 100])
        self.assertTrue(len(seen) > 8 and seen[0] > 0 and seen[-1] == 1 and all(np.diff(seen) > 0), seen)

    def test_progress_can_stop_each_kind_of_solve(self):
        vector, peak = rough(3000), functions.exp(-1000 * (functions.z + 2) * (functions.z + 2))
        solver = Solver(laplacian(3000), tol=1e-6, progress=lambda done: done < 1 and 1 / 0)
        for call in (lambda: solver.exp(vector, 300j), lambda: solver.apply(peak, vector),
                     lambda: solver.second_order(vector, None, 300)):
            with self.assertRaises(ZeroDivisionError):
                call()

    def test_progress_line(self):
        with contextlib.redirect_stderr(io.StringIO()) as stderr, \
                mock.patch.object(mfnart._progress, "SECONDS_BETWEEN_LINES", 0):
            expm_multiply(300j * laplacian(3000), rough(3000), progress=True)
        self.assertRegex(stderr.getvalue(), r"(?s)^\rmfnart: +\d+%.*100%, [\d.]+ s\n$")


class Process(Case):
    def test_a_used_solver_can_be_sent_to_another_process(self):
        solvers = [Solver(A, tol=1e-8, options="-mfn_sai"), Solver(aslinearoperator(A.toarray()))]
        for solver in solvers:
            solver.exp(b)
        program = ("import pickle, sys; solvers, b = pickle.load(sys.stdin.buffer); "
                   "pickle.dump([(s.exp(b), s.linear_solves) for s in solvers], sys.stdout.buffer)")
        child = subprocess.run([sys.executable, "-c", program], input=pickle.dumps((solvers, b)), env=without_mpi(),
                               stdout=subprocess.PIPE, timeout=100, check=True)
        (x, solves), (y, _) = pickle.loads(child.stdout)
        self.assertClose(x, EXACT, 1e-8)
        self.assertGreater(solves, 0)
        self.assertClose(y, EXACT)

    def test_a_child_of_a_solving_process_can_solve_and_prints_nothing(self):
        expm_multiply(A, b)
        program = ("import mfnart, os; x = mfnart.expm_multiply([[0, 1], [0, 0]], [1, 2]); "
                   "assert abs(x - [3, 2]).max() < 1e-14; assert not os.system('! env | grep -q ^PMIX')")
        child = subprocess.run([sys.executable, "-c", program, "-help"], env=without_mpi(), capture_output=True,
                               timeout=100)
        self.assertEqual((child.returncode, child.stdout, child.stderr), (0, b"", b""))
