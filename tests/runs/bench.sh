# The benchmark's generators, and its smallest case from the search for krylov's length to the table.
. "$(dirname "$0")/../programs/checks.bash"
[ "$MFNART_SCALAR$MFNART_INDEX_BITS$MFNART_SANITIZE" = real32 ] || skip "the real build runs this"

bench() {
  expect_status "$1" "$PYTHON" -B "$MFNART_SOURCE/runs/bench.py" --program "$MFNART_BUILD/runs/measure" \
    --cache cache --mpiexec "$MPIEXEC" --repeat 1 "${@:2}"
}

bench 0 --cases tiny --kernels portable --solvers '^art$|^krylov (15|20|30),'
number='[0-9.]+' error='[0-9.]+e-([7-9]|1[0-9])'
expect_line <(tr -s ' ' < out.txt) "^\| n = 100 \| A, portable C \| $number \| $error \| (15|20|30) \| $number \| $error \| $number \|"
bench 1 --cases nonesuch
expect_line out.txt 'No case begins'

$PYTHON -c 'import scipy' 2> /dev/null || { echo "Skipped: the generators, which need SciPy"; exit; }
PYTHONPATH=$MFNART_SOURCE/runs $PYTHON -B "$(dirname "$0")/generators.py"
