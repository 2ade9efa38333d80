# However make is stopped, no rank outlives it; and ranks that spin never outnumber the cores.
. "$(dirname "$0")/../programs/checks.bash"
once_only

mkdir stopping
cat > stopping/endless.sh <<END
\$MPIEXEC -n 2 sh -c 'echo \$\$ >> "$PWD/ranks.txt"; exec sleep 100'
END

# eventually WHAT COMMAND...
eventually() {
  for _ in {1..600}; do
    "${@:2}" && return
    sleep 0.1
  done
  fail "$1: $(cat make.txt)"
}

have_started() {
  [ "$(wc -l < ranks.txt)" = 2 ]
}

have_ended() {
  ! grep -qs '^State:.[^ZX]' $(sed 's|.*|/proc/&/status|' ranks.txt)
}

# Job control gives make a process group, to which a terminal would send Ctrl-C.
set -m
for how in 'KILL ' 'INT -'; do
  : > ranks.txt
  env --default-signal=INT make -C "$MFNART_SOURCE" test SEARCH=none TEST_SCRIPTS="$PWD/stopping/endless.sh" \
    TALLY="$PWD/tally.txt" > make.txt 2>&1 &
  eventually "the ranks did not start" have_started
  kill -s "${how% *}" -- "${how#* }$!"
  eventually "the ranks outlived SIG${how% *}" have_ended
  wait $! || true
done

PYTHONPATH=$MFNART_SOURCE/mk "$PYTHON" -B - <<'END'
import os
import run_tests

for banner, shares in ("mpiexec (Open MPI) 5.0.11", True), ("mpiexec (OpenRTE) 4.1.4", True), ("HYDRA build", False):
    os.environ["MPIEXEC"] = f"echo '{banner}'"
    assert run_tests.can_share_cores() == shares, banner

run_tests.CORES = [0, 1]
for ranks, command, verdict in ((1, 2), ["echo"], "passed"), ((1, 3), ["echo", "-n", "1"], "passed"), ((3,), [], "skipped"):
    test = run_tests.within_cores(run_tests.Test("test", ["echo"], os.getcwd(), False, ranks))
    outcome = run_tests.run(test)
    assert (test.command, outcome.verdict, bool(outcome.skipped_parts)) == (command, verdict, 3 in ranks), outcome
END
