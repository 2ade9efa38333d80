"""Runs expmv as a user would, in the current folder, and compares its answers with SciPy's dense exponential."""
import os
import pty
import shlex
import signal
import stat
import subprocess
import time
import unittest
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse

EXPMV = str(Path(os.environ["MFNART_BIN"]) / "expmv")
IS_COMPLEX = os.environ["MFNART_SCALAR"] == "complex"
SECONDS = 120
needs_libzip = unittest.skipIf(b"install libzip" in Path(EXPMV).read_bytes(), "expmv was built without libzip")
OLD_TEXT = "the old result\n"

SIZE = 40
A = 30 * (1.2 * np.eye(SIZE, k=-1) - 2 * np.eye(SIZE) + 0.8 * np.eye(SIZE, k=1))
M = (np.eye(SIZE, k=-1) + 4 * np.eye(SIZE) + np.eye(SIZE, k=1)) / 6
B = np.sin(np.arange(1, SIZE + 1)**2)
G = np.cos(np.arange(SIZE))
# Krylov methods cannot be quick here: the rotations turn a million times.
ENDLESS = "-matrix rotations.mtx -t 1e6 -mfn_tol 1e-3 -mfn_max_it 100000000"


def setUpModule() -> None:
    scipy.io.mmwrite("A.mtx", scipy.sparse.coo_matrix(A), precision=17)
    scipy.io.mmwrite("M.mtx", scipy.sparse.coo_matrix(M), precision=17)
    scipy.io.mmwrite("rotations.mtx", scipy.sparse.diags([-3.0, 3.0], [-1, 1], (20000, 20000)))
    scipy.io.mmwrite("b.mtx", B[:, None], precision=17)
    np.savetxt("g.txt", G)
    np.savetxt("zero.txt", 0 * G)
    Path("bad.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 0,5\n")


def command(arguments: str, ranks: int = 1) -> list[str]:
    launcher = shlex.split(os.environ["MPIEXEC"]) + ["-n", str(ranks)] if ranks > 1 else []
    return launcher + [EXPMV] + arguments.split()


def run(arguments: str, ranks: int = 1, prefix: tuple[str, ...] = ()) -> subprocess.CompletedProcess[str]:
    return subprocess.run([*prefix, *command(arguments, ranks)], capture_output=True, text=True, timeout=SECONDS)


def exact(times: list[complex], matrix: np.ndarray = A, start: np.ndarray = B) -> np.ndarray:
    return np.column_stack([scipy.linalg.expm(t * matrix) @ start for t in times])


def temporary_files() -> list[Path]:
    return list(Path().rglob(".expmv-*"))


class Answers(unittest.TestCase):
    def solve(self, arguments: str, ranks: int = 1) -> subprocess.CompletedProcess[str]:
        result = run(arguments + " -malloc_dump", ranks)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertNotRegex(result.stdout, r"\d+ bytes")
        return result

    def assert_close(self, found: np.ndarray, expected: np.ndarray) -> None:
        self.assertEqual(found.shape, expected.shape)
        self.assertLess(np.linalg.norm(found - expected, axis=0).max(), 1e-8 * np.linalg.norm(B))

    def test_defaults_to_standard_output(self) -> None:
        result = self.solve("-matrix A.mtx -output /dev/stdout")
        Path("piped.mtx").write_text(result.stdout)
        self.assert_close(scipy.io.mmread("piped.mtx"), exact([1], start=np.ones(SIZE)))
        self.assertRegex(result.stderr, "Solver +art")
        self.assertNotIn("\033", result.stderr)

    def test_columns_follow_the_listed_times(self) -> None:
        times: list[complex] = [2, -0.01, 0, 0.25, 0.5, 2] + ([-0.02j, 1 + 0.01j] if IS_COMPLEX else [])
        listed = "2,-0.01,0:0.25:0.5,2" + (",-0.02i,1+0.01i" if IS_COMPLEX else "")
        self.solve(f"-matrix A.mtx -vector b.mtx -t {listed} -output times.mtx.gz", ranks=3)
        self.assert_close(scipy.io.mmread("times.mtx.gz"), exact(times))

    def test_mass_and_source_as_a_table(self) -> None:
        self.solve("-matrix A.mtx -mass M.mtx -vector b.mtx -source g.txt -t 0:0.5:1 -output table.txt", ranks=2)
        steady = -np.linalg.solve(A, G)
        expected = exact([0, 0.5, 1], np.linalg.solve(M, A), B - steady) + steady[:, None]
        self.assert_close(np.loadtxt("table.txt", dtype=complex), expected)

    def test_second_order(self) -> None:
        times, zero, inverse = [1, -0.1, 0, 0.5], 0 * A, np.linalg.inv(M)
        steady = np.concatenate([-np.linalg.solve(A, B), 0 * B])
        for damping, option, ranks in (zero, "", 1), (M, "-damping M.mtx", 2):
            self.solve(f"-matrix A.mtx -mass M.mtx {option} -source b.mtx -velocity g.txt -t 1,-0.1,0,0.5 "
                       "-output u.txt -output_velocity v.mtx", ranks)
            doubled = np.block([[zero, np.eye(SIZE)], [inverse @ A, -inverse @ damping]])
            expected = exact(list(times), doubled, np.concatenate([np.ones(SIZE), G]) - steady) + steady[:, None]
            self.assert_close(np.loadtxt("u.txt", dtype=complex), expected[:SIZE])
            self.assert_close(scipy.io.mmread("v.mtx"), expected[SIZE:])

    def test_several_columns(self) -> None:
        starts = np.column_stack([B, 0 * B, G])
        np.save("starts.npy", starts)
        self.solve("-matrix A.mtx -vector starts.npy -t 0.1 -output block.txt", ranks=2)
        self.assert_close(np.loadtxt("block.txt", dtype=complex), scipy.linalg.expm(0.1 * A) @ starts)
        self.solve("-matrix A.mtx -vector M.mtx -t 0.2,0.1 -output block.mtx")
        self.assert_close(scipy.io.mmread("block.mtx"), np.hstack([exact([0.2, 0.1], start=start) for start in M.T]))

    def test_slepc_type_and_options(self) -> None:
        result = self.solve("-matrix A.mtx -vector b.mtx -t 0,0.1 -output krylov.mtx -mfn_type krylov -mfn_view "
                            "-mfn_monitor -mfn_converged_reason -mfn_sai")
        self.assert_close(scipy.io.mmread("krylov.mtx"), exact([0, 0.1]))
        for text in ("type: krylov", "MFN Error estimate", "CONVERGED_"):
            self.assertIn(text, result.stdout)
        self.assertIn("-mfn_sai had no effect", result.stderr)

    def test_zero_vector(self) -> None:
        for solver in ("art", "krylov"):
            self.solve(f"-matrix A.mtx -vector zero.txt -mfn_type {solver} -output {solver}.txt")
            self.assertEqual(np.loadtxt(f"{solver}.txt", dtype=complex).tolist(), [0] * SIZE)

    def test_link_and_permissions_survive(self) -> None:
        target = Path("elsewhere/target.mtx")
        target.parent.mkdir()
        target.write_text(OLD_TEXT)
        target.chmod(0o640)
        Path("link.mtx").symlink_to(target)
        self.solve("-matrix A.mtx -vector b.mtx -t 0 -output link.mtx")
        self.assertTrue(Path("link.mtx").is_symlink())
        self.assertEqual(stat.S_IMODE(target.stat().st_mode), 0o640)
        self.assertEqual(scipy.io.mmread(target)[:, 0].tolist(), B.tolist())

    def test_files_from_scipy_and_numpy(self) -> None:
        scipy.io.hb_write("A.rua", scipy.sparse.csc_matrix(A))
        np.save("A.npy", np.asfortranarray(A, ">f8"))
        np.save("b.npy", B)
        for name in ("A.rua", "A.npy"):
            with self.subTest(name):
                self.solve(f"-matrix {name} -vector b.npy -output x.mtx")
                self.assert_close(scipy.io.mmread("x.mtx"), exact([1]))

    @needs_libzip
    def test_archives_from_scipy_and_numpy(self) -> None:
        np.savez_compressed("b.npz", B)
        for k, layout in enumerate(("csr", "csc", "coo", "bsr", "dia")):
            with self.subTest(layout):
                matrix = scipy.sparse.bsr_matrix(A, blocksize=(2, 4)).asformat(layout)
                scipy.sparse.save_npz("A.npz", matrix, compressed=k % 2 == 0)
                self.solve("-matrix A.npz -vector b.npz -output x.mtx")
                self.assert_close(scipy.io.mmread("x.mtx"), exact([1]))

    @needs_libzip
    def test_zip64(self) -> None:
        with mock.patch("zipfile.ZIP64_LIMIT", 0), mock.patch("zipfile.ZIP_FILECOUNT_LIMIT", 0):
            scipy.sparse.save_npz("A.npz", scipy.sparse.csr_matrix(A))
        self.assertIn(b"PK\6\6", Path("A.npz").read_bytes())
        self.solve("-matrix A.npz -vector b.mtx -output x.mtx", ranks=2)
        self.assert_close(scipy.io.mmread("x.mtx"), exact([1]))

    def test_help_is_short(self) -> None:
        lines = self.solve("-help").stdout.splitlines()
        self.assertIn("Examples:", lines)
        self.assertLess(len(lines), 25)


class Failures(unittest.TestCase):
    def setUp(self) -> None:
        Path("old.mtx").write_text(OLD_TEXT)

    def tearDown(self) -> None:
        self.assertEqual(Path("old.mtx").read_text(), OLD_TEXT)
        self.assertEqual(temporary_files(), [])

    def assert_refused(self, result: subprocess.CompletedProcess[str], cause: str) -> None:
        self.assertEqual(result.returncode, 1, result.stderr)
        self.assertEqual(result.stderr.count("expmv: "), 1, result.stderr)
        self.assertIn(cause, result.stderr)
        self.assertNotIn("PETSC ERROR", result.stderr)

    def test_one_message_from_several_ranks(self) -> None:
        self.assert_refused(run("-matrix bad.mtx -output old.mtx", ranks=3), "bad.mtx:3: ")

    def test_refusals(self) -> None:
        for arguments, cause in [("-vectr b.mtx", "unknown option: -vectr"),
                                 ("-t 1 2", '"2" belongs to no option'),
                                 ("-vector", "-vector needs a value"),
                                 ("-binary_precision half", "half"),
                                 ("-fn_scale 2", "give the time with -t"),
                                 ("-mfn_tol small", "small"),
                                 ("-source g.txt -mfn_type krylov", "-source needs"),
                                 ("-velocity g.txt -fn_type sqrt", "-velocity needs"),
                                 ("-damping M.mtx", "give x'(0)"),
                                 ("-velocity M.mtx -output_velocity new.mtx", "where a vector"),
                                 ("-velocity g.txt -output new.mtx -output_velocity ./new.mtx", "different files"),
                                 ("-mass rotations.mtx", "must have 40"),
                                 ("-t 0,-100", "overflow"),
                                 ("-t -100 -mfn_type krylov", "the solver overflows"),
                                 ("-t 10 -mfn_type krylov -mfn_ncv 3 -mfn_max_it 2", "did not converge"),
                                 ("-output x.npy", "no known format"),
                                 ("-matrix old.mtx", "would overwrite"),
                                 ("-matrix bad.mtx -output absent/x.mtx", "absent/x.mtx: cannot write")]:
            with self.subTest(arguments):
                self.assert_refused(run(f"-matrix A.mtx -output old.mtx {arguments}"), cause)

    @needs_libzip
    def test_compression_bombs(self) -> None:
        """The members hold a header and a few zeros, so a refusal shows that the size was judged unread."""
        for method, cause in [(zipfile.ZIP_DEFLATED, "more than the file can hold"), (zipfile.ZIP_BZIP2, "method")]:
            with zipfile.ZipFile("bomb.npz", "w", method) as archive:
                with archive.open("a.npy", "w") as member:
                    np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False,
                                                                  "shape": (10**4, 10**4)})
                    member.write(bytes(1000))
                archive.getinfo("a.npy").file_size = 128 + 8 * 10**8
            self.assert_refused(run("-matrix bomb.npz -output old.mtx"), cause)

    def test_header_beyond_the_memory(self) -> None:
        """A pipe has no size to compare with."""
        with subprocess.Popen(command("-matrix /dev/stdin -output old.mtx"), stdin=subprocess.PIPE,
                              stderr=subprocess.PIPE) as process:
            np.lib.format.write_array_header_1_0(process.stdin, {"descr": "|b1", "fortran_order": False,
                                                                 "shape": (10**8, 10**8)})
            self.assertIn(b"but the memory holds", process.communicate(timeout=SECONDS)[1])

    def test_write_that_fails_midway(self) -> None:
        # Open MPI 5 would exceed the limit with its file of shared memory.
        limit = ("bash", "-c", 'ulimit -f 6000; OMPI_MCA_btl=self exec "$@"', "bash")
        self.assert_refused(run("-matrix rotations.mtx -t 0:0.001:0.2 -output old.mtx", prefix=limit), "cannot write")

    def test_interrupt_during_progress(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            screen, terminal = pty.openpty()
            with subprocess.Popen(command(ENDLESS + " -output old.mtx"), stdout=terminal, stderr=terminal,
                                  preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
                os.close(terminal)
                try:
                    shown, deadline = b"", time.monotonic() + SECONDS
                    while b"% of t" not in shown and time.monotonic() < deadline:
                        shown += os.read(screen, 1000)
                    self.assertEqual(len(temporary_files()), 1)
                    process.send_signal(number)
                    self.assertEqual(process.wait(SECONDS), -number)
                finally:
                    process.kill()
            os.close(screen)
            self.assertEqual(temporary_files(), [])


if __name__ == "__main__":
    unittest.main()
