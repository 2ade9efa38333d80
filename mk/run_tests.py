"""Run tests on one build, and append each outcome to a tally. `make test` sets the environment.

PETSc's gmakegentest.py turns the TEST blocks of a C file into scripts. A shell test runs in an empty directory;
it passes with status 0. Either kind is skipped with status 77. A test that leaves out only a part of its work says so
in a line "Skipped: what", which is printed and counted.
"""
import argparse
import dataclasses
import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from processes import is_running, stop_descendants

SOURCE = Path(os.environ["MFNART_SOURCE"])
BUILD = Path(os.environ["MFNART_BUILD"])
CORES = sorted(os.sched_getaffinity(0))
SKIP_STATUS = 77
PROGRAM_SKIP_STATUS = 200  # 77 is PETSC_ERR_PLIB, with which a failed check ends
SECONDS_PER_TEST = 600
SECONDS_PER_LAUNCH = 180
SECONDS_PER_LOOK = 0.5
STOPPING_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
STARTING = threading.Lock()  # held while a test starts, and for good once the runner stops


@dataclasses.dataclass
class Test:
    name: str
    command: list[str]
    directory: Path
    is_harness: bool
    ranks: tuple[int, ...] = ()  # of each launch; a shell test does not tell
    left_out: tuple[str, ...] = ()


@dataclasses.dataclass
class Outcome:
    test: Test
    verdict: str
    output: str
    seconds: float
    skipped_parts: list[str]


def find_harness() -> tuple[Path, Path, str]:
    """Return gmakegentest.py, PETSC_DIR and PETSC_ARCH, for an installed PETSc or one built in place."""
    prefix = Path(os.environ["MFNART_PETSC"])
    installed = prefix / "share/petsc/examples/config/gmakegentest.py"
    in_place = prefix.parent / "config/gmakegentest.py"
    if installed.exists():
        return installed, prefix, ""
    if in_place.exists():
        return in_place, prefix.parent, prefix.name
    sys.exit(f"PETSc's test harness is missing: install PETSc with its examples, so that {installed} exists")


def generate_scripts(areas: set[str]) -> None:
    generator, petsc_dir, petsc_arch = find_harness()
    os.environ["PETSC_BINDIR"] = str(petsc_dir / "lib/petsc/bin")
    for stale in BUILD.glob("tests/*/run*.sh"):
        stale.unlink()
    subprocess.run([sys.executable, "-W", "ignore", str(generator), f"--petsc-dir={petsc_dir}",
                    f"--petsc-arch={petsc_arch}", f"--srcdir={SOURCE / 'tests'}", f"--testdir={BUILD / 'tests'}",
                    f"--pkg-dir={BUILD}", "--pkg-name=mfnart", f"--pkg-pkgs={','.join(areas)}"], check=True)


def read_ranks(script: Path) -> tuple[int, ...]:
    match = re.search(r"^nsize_in=\$\{nsize:-([\d ]+)\}", script.read_text(), re.MULTILINE)
    return tuple(map(int, match[1].split())) if match else (1,)


def harness_tests(source: Path, suffix: str, replace: bool) -> list[Test]:
    directory = BUILD / source.parent
    scripts = [script for script in sorted(directory.glob(f"run{source.stem}*.sh"))
               if f"'../{source.stem}'" in script.read_text()]
    if not scripts:
        sys.exit(f"The TEST block of {source} yields no run")
    flags = ["-t", str(SECONDS_PER_LAUNCH)] + (["-m"] if replace else [])
    return [Test(f"{source.parent.name}/{script.stem.removeprefix('run')}", ["bash", str(script), *flags],
                 directory, is_harness=True, ranks=read_ranks(script))
            for script in scripts if suffix in script.stem.removeprefix(f"run{source.stem}")]


def shell_test(script: Path) -> Test:
    directory = BUILD / "scratch" / script.parent.name / script.stem
    shutil.rmtree(directory, ignore_errors=True)
    directory.mkdir(parents=True)
    return Test(f"{script.parent.name}/{script.name}", ["bash", str(SOURCE / script)], directory, is_harness=False)


def can_share_cores() -> bool:
    """Open MPI's ranks can be told to yield while they wait. MPICH's spin, at a time slice for every message."""
    answer = subprocess.run(f"{os.environ['MPIEXEC']} --version", shell=True, stdin=subprocess.DEVNULL,
                            capture_output=True, text=True)
    return bool(re.search("Open ?(MPI|RTE)", answer.stdout))


def within_cores(test: Test) -> Test:
    """The test without its launches of more ranks than there are cores."""
    fitting = tuple(ranks for ranks in test.ranks if ranks <= len(CORES))
    if fitting == test.ranks:
        return test
    return dataclasses.replace(
        test, command=[*test.command, "-n", " ".join(map(str, fitting))] if fitting else [], ranks=fitting,
        left_out=(f"{max(test.ranks)} ranks, since this MPI cannot share {len(CORES)} cores among them",))


def judge(test: Test, status: int, output: str) -> str:
    if not test.is_harness:
        return {0: "passed", SKIP_STATUS: "skipped"}.get(status, "failed")
    failures = re.findall(r"^not ok .*", output, re.MULTILINE)
    if failures and all(line.endswith(f"# Error code: {PROGRAM_SKIP_STATUS}") for line in failures):
        return "skipped"
    # The harness retries a run that aborts, which would hide an intermittent fault.
    if status != 0 or re.search(r"^(not ok|# retrying) ", output, re.MULTILINE):
        return "failed"
    reports = re.findall(r"^ *ok .*", output, re.MULTILINE)
    if not reports:
        return "failed"
    return "skipped" if all(re.search("# (SKIP|TODO)", line) for line in reports) else "passed"


def launch(test: Test, session: str, skips: str) -> subprocess.Popen[str]:
    # Two launchers that start together race to make Open MPI's session directory, unless each has its own.
    variables = {"OMPI_MCA_orte_tmpdir_base": session, "PRTE_MCA_prte_tmpdir_base": session, "MFNART_SKIPS": skips}
    with STARTING:
        return subprocess.Popen(test.command, cwd=test.directory, env={**os.environ, **variables},
                                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                                errors="replace", start_new_session=True)


def run(test: Test) -> Outcome:
    if not test.command:
        return Outcome(test, "skipped", "", 0, list(test.left_out))
    start = time.monotonic()
    with tempfile.TemporaryDirectory() as session, tempfile.NamedTemporaryFile("r") as skips, \
            launch(test, session, skips.name) as process:
        try:
            output = process.communicate(timeout=SECONDS_PER_TEST)[0]
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGSTOP)
            stop_descendants(process.pid)
            process.kill()
            output = process.communicate()[0] + f"Stopped after {SECONDS_PER_TEST} s\n"
        skipped_parts = re.findall(r"(?:^Skipped:|# SKIP(?! Command failed)) *(.*)",
                                   output + skips.read(), re.MULTILINE)
    verdict = judge(test, process.returncode, output)
    return Outcome(test, verdict, output, time.monotonic() - start,
                   [] if verdict == "failed" else list(dict.fromkeys([*test.left_out, *skipped_parts])))


def prepare_environment() -> None:
    # There may be more ranks than cores: they must neither be pinned nor spin.
    os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
    os.environ.setdefault("PRTE_MCA_hwloc_default_binding_policy", "none")
    os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
    # Probing for network hardware is most of a short run's time.
    os.environ.setdefault("OMPI_MCA_pml", "ob1")
    os.environ.setdefault("OMPI_MCA_btl", "^ofi,openib,uct")
    # Otherwise the launcher lingers for two seconds after every non-zero exit.
    os.environ.setdefault("OMPI_MCA_odls_base_sigkill_timeout", "0")
    # MPI itself leaks; -malloc_dump finds the project's leaks. A program without the sanitizers may load the library.
    os.environ.setdefault("ASAN_OPTIONS", "detect_leaks=0:verify_asan_link_order=0:allocator_may_return_null=1")
    os.environ.setdefault("UBSAN_OPTIONS", "print_stacktrace=1")
    os.environ["PETSCMPIEXEC"] = os.environ["MPIEXEC"]
    os.environ["PETSCDIFF"] = f"bash {SOURCE / 'mk/diff-output.sh'}"


def report(outcome: Outcome) -> None:
    print(f"{outcome.verdict:7} {outcome.seconds:5.1f} s  {outcome.test.name}", flush=True)
    for part in outcome.skipped_parts:
        print(f"    Skipped: {part}", flush=True)
    if outcome.verdict == "failed":
        print("\n".join(f"    {line}" for line in outcome.output.splitlines()[-100:]))
        print(f"    Its files are under {outcome.test.directory}", flush=True)


def tally_lines(outcome: Outcome) -> list[str]:
    """The verdict, and a line for each part that a test left out although it ran."""
    name = f"{outcome.test.name} ({BUILD.name})"
    if outcome.verdict == "skipped":
        return [": ".join([f"skipped {name}", *outcome.skipped_parts])]
    return [f"{outcome.verdict} {name}"] + [f"skipped in {name}: {part}" for part in outcome.skipped_parts]


def run_all(tests: list[Test], jobs: int, tally_path: Path) -> None:
    """Each worker has cores of its own. A rank that waits then yields to a rank of the same test; beside another
    test it would lose its whole time slice for every message."""
    workers = max(1, min(jobs, len(CORES), len(tests)))
    shares: queue.SimpleQueue[list[int]] = queue.SimpleQueue()
    for worker in range(workers):
        shares.put(CORES[worker::workers])
    with ThreadPoolExecutor(workers, initializer=lambda: os.sched_setaffinity(0, shares.get())) as pool, \
            tally_path.open("a") as tally:
        for future in as_completed([pool.submit(run, test) for test in tests]):
            outcome = future.result()
            report(outcome)
            print(*tally_lines(outcome), sep="\n", file=tally, flush=True)


def stop(number: int, _: object) -> None:
    """The tests have sessions of their own, which a signal to make does not reach."""
    for each in STOPPING_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    STARTING.acquire()
    stop_descendants(os.getpid())
    os._exit(128 + number)


def watch(process: int) -> None:
    while is_running(process):
        time.sleep(SECONDS_PER_LOOK)
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="tests/AREA/NAME.c or tests/AREA/NAME.sh")
    parser.add_argument("--tally", type=Path, required=True, help="the file that gains a line for each test")
    parser.add_argument("--suffix", default="", help="run only the TEST entries whose suffix contains this")
    parser.add_argument("--replace", action="store_true", help="overwrite expected output that differs")
    parser.add_argument("--jobs", type=int, default=1, help="the most tests at a time")
    parser.add_argument("--watch", type=int, help="stop when this process has gone")
    arguments = parser.parse_args()

    for number in STOPPING_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    if arguments.watch:
        threading.Thread(target=watch, args=[arguments.watch], daemon=True).start()
    prepare_environment()
    sources = [file for file in arguments.files if file.suffix == ".c"]
    if sources:
        generate_scripts({source.parent.name for source in sources})
    tests = [shell_test(file) for file in arguments.files if file.suffix == ".sh"]
    tests += [test for source in sources for test in harness_tests(source, arguments.suffix, arguments.replace)]

    # The long ones go first, so that the workers end together.
    tests.sort(key=lambda test: (test.is_harness, -sum(test.ranks)))
    if can_share_cores():
        run_all(tests, arguments.jobs, arguments.tally)
    else:
        tests = [within_cores(test) for test in tests]
        run_all([test for test in tests if test.ranks == (1,)], arguments.jobs, arguments.tally)
        run_all([test for test in tests if test.ranks != (1,)], 1, arguments.tally)


if __name__ == "__main__":
    main()
