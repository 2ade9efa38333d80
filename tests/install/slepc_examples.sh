# SLEPc's own programs, built unmodified and without mfnart, print their recorded norms when art is appended.
. "$(dirname "$0")/../programs/checks.bash"

find_slepc_examples
art=(-dll_append "$MFNART_LIBRARY" -mfn_type art)

build() {
  $MPICC "$sources/$1.c" $MFNART_SLEPC_FLAGS -lm -o "${1#*/}"
}

# check_norm RANKS DIRECTORY/NAME ARGS...
check_norm() {
  build "$2"
  expect_status 0 launch "$1" "./${2#*/}" "${@:3}" "${art[@]}" -mfn_view
  expect_line out.txt 'type: art'
  grep 'has norm' "$sources/${2%/*}/output/${2#*/}_1.out" | diff - <(grep 'has norm' out.txt) || fail "$2: wrong norm"
}

check_norm 1 tutorials/ex23 -mfn_ncv 6
check_norm 2 tutorials/ex37 -mfn_tol 1e-6
check_norm 1 tests/test2
# It compares one solve with two half as long. krylov overshoots to rounding level; art stops at tol ||b|| = 2.5e-7 in each.
expect_near "$(sed -n 's/<100\*eps/0/; s/.*norm of the difference is //p' out.txt)" 0 7.5e-7
if [ "$MFNART_SCALAR$MFNART_INDEX_BITS" = real32 ]; then
  check_norm 1 tests/test4 -file "$root/share/slepc/datafiles/matrices/bfw62b.petsc" -k 12
fi

# ex39 records only its distance from the differential equation's solution, so krylov is the reference.
build tutorials/ex39
heat=(./ex39 -n 31 -tend 0.125 -deltat 0.025 -mfn_tol 1e-10)
expect_status 0 launch 1 "${heat[@]}" -computed_sol binary:krylov.bin
expect_status 0 launch 2 "${heat[@]}" -computed_sol binary:art.bin "${art[@]}" -mfn_view
expect_line out.txt 'type: art'
expect_near "$($PYTHON "$MFNART_SOURCE/tests/programs/solution_files.py" distance krylov.bin art.bin)" 0 1e-7
