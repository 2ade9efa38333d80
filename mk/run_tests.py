"""Run tests on one build, and append each outcome to a tally. `make test` sets the environment.

PETSc's gmakegentest.py turns the TEST blocks of a C file into scripts. A shell test runs in an empty directory;
it passes with status 0. Either kind is skipped with status 77. A test that leaves out only a part of its work says so
in a line "Skipped: what", which is printed and counted.
"""
import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

SOURCE = Path(os.environ["MFNART_SOURCE"])
BUILD = Path(os.environ["MFNART_BUILD"])
SKIP_STATUS = 77
PROGRAM_SKIP_STATUS = 200  # 77 is PETSC_ERR_PLIB, with which a failed check ends
SECONDS_PER_TEST = 600
SECONDS_PER_LAUNCH = 180


@dataclass
class Test:
    name: str
    command: list[str]
    directory: Path
    is_harness: bool
    runs_alone: bool = False


@dataclass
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


def has_several_ranks(script: Path) -> bool:
    """A rank that waits gives its whole time slice to any busy process, so such tests crawl beside others."""
    return not re.search(r"^nsize_in=\$\{nsize:-1\}", script.read_text(), re.MULTILINE)


def harness_tests(source: Path, suffix: str, replace: bool) -> list[Test]:
    directory = BUILD / source.parent
    scripts = [script for script in sorted(directory.glob(f"run{source.stem}*.sh"))
               if f"'../{source.stem}'" in script.read_text()]
    if not scripts:
        sys.exit(f"The TEST block of {source} yields no run")
    flags = ["-t", str(SECONDS_PER_LAUNCH)] + (["-m"] if replace else [])
    return [Test(f"{source.parent.name}/{script.stem.removeprefix('run')}", ["bash", str(script), *flags],
                 directory, is_harness=True, runs_alone=has_several_ranks(script))
            for script in scripts if suffix in script.stem.removeprefix(f"run{source.stem}")]


def shell_test(script: Path) -> Test:
    directory = BUILD / "scratch" / script.parent.name / script.stem
    shutil.rmtree(directory, ignore_errors=True)
    directory.mkdir(parents=True)
    return Test(f"{script.parent.name}/{script.name}", ["bash", str(SOURCE / script)], directory, is_harness=False)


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


def run(test: Test) -> Outcome:
    start = time.monotonic()
    # Two launchers that start together race to make Open MPI's session directory, unless each has its own.
    with tempfile.TemporaryDirectory() as session, tempfile.NamedTemporaryFile("r") as skips, subprocess.Popen(
            test.command, cwd=test.directory,
            env={**os.environ, "OMPI_MCA_orte_tmpdir_base": session, "MFNART_SKIPS": skips.name},
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace",
            start_new_session=True) as process:
        try:
            output = process.communicate(timeout=SECONDS_PER_TEST)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)
            output = process.communicate()[0] + f"Stopped after {SECONDS_PER_TEST} s\n"
        skipped_parts = re.findall(r"(?:^Skipped:|# SKIP(?! Command failed)) *(.*)",
                                   output + skips.read(), re.MULTILINE)
    verdict = judge(test, process.returncode, output)
    return Outcome(test, verdict, output, time.monotonic() - start,
                   [] if verdict == "failed" else list(dict.fromkeys(skipped_parts)))


def prepare_environment() -> None:
    # There may be more ranks than cores: they must neither be pinned nor spin.
    os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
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


def run_all(tests: list[Test], at_a_time: int, tally_path: Path) -> None:
    with ThreadPoolExecutor(max_workers=at_a_time) as pool, tally_path.open("a") as tally:
        try:
            for future in as_completed([pool.submit(run, test) for test in tests]):
                outcome = future.result()
                report(outcome)
                print(*tally_lines(outcome), sep="\n", file=tally)
        finally:
            pool.shutdown(cancel_futures=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="tests/AREA/NAME.c or tests/AREA/NAME.sh")
    parser.add_argument("--tally", type=Path, required=True, help="the file that gains a line for each test")
    parser.add_argument("--suffix", default="", help="run only the TEST entries whose suffix contains this")
    parser.add_argument("--replace", action="store_true", help="overwrite expected output that differs")
    arguments = parser.parse_args()

    prepare_environment()
    sources = [file for file in arguments.files if file.suffix == ".c"]
    if sources:
        generate_scripts({source.parent.name for source in sources})
    tests = [shell_test(file) for file in arguments.files if file.suffix == ".sh"]
    tests += [test for source in sources for test in harness_tests(source, arguments.suffix, arguments.replace)]

    run_all([test for test in tests if not test.runs_alone], 2, arguments.tally)
    run_all([test for test in tests if test.runs_alone], 1, arguments.tally)


if __name__ == "__main__":
    main()
