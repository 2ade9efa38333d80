# SLEPc's own MFN programs, built without mfnart, give their recorded answers under -mfn_art_replace from PETSC_OPTIONS.
. "$(dirname "$0")/../programs/checks.bash"
once_only
find_slepc_examples
export PETSC_OPTIONS="-dll_append $MFNART_LIBRARY -mfn_art_replace krylov,expokit -mfn_view"

# run DIRECTORY/NAME ARGS...: art must have solved it, with no help from the type that it replaces.
run() {
  [ -f "${1#*/}" ] || $MPICC "$sources/$1.c" $MFNART_SLEPC_FLAGS -lm -o "${1#*/}"
  expect_status 0 launch 1 "./${1#*/}" "${@:2}"
  expect_line out.txt 'in place of (krylov|expokit)'
  ! grep -q 'left to' out.txt || fail "$1 was declined: $(cat out.txt)"
}

# check RECORD DIRECTORY/NAME ARGS...
check() {
  local answers='has norm|Error norm|relative error'
  run "${@:2}"
  grep -E "$answers" "$sources/${2%/*}/output/${2#*/}_$1.out" | diff - <(grep -E "$answers" out.txt) || fail "$2: wrong"
}

check 1 tutorials/ex23 -mfn_ncv 6
check 1 tutorials/ex26 -mfn_tol 1e-4
check 1 tutorials/ex37 -mfn_tol 1e-6
check 1 tests/test2 -mfn_type expokit
check 3 tests/test2 -mfn_type expokit -t 0.6 -mfn_ncv 35
PETSC_OPTIONS=${PETSC_OPTIONS/ krylov,expokit/} check 1 tests/test3 -mfn_monitor_cancel

# Its record holds digits that its tolerance of 1e-3 does not promise, so they are asked for here.
check 1 tutorials/ex39 -n 127 -tend 0.125 -deltat 0.025 -mfn_tol 1e-7
check 1 tutorials/ex39 -n 127 -tend 0.125 -deltat 0.025 -mfn_tol 1e-7 -combine

if [ "$MFNART_SCALAR$MFNART_INDEX_BITS" = real32 ]; then
  matrix=$root/share/slepc/datafiles/matrices/bfw62b.petsc
  check 1 tests/test4 -file "$matrix" -k 12
  # The matrix of test1 is not shipped with SLEPc, so krylov is the reference on another.
  run tests/test1 -file "$matrix"
  PETSC_OPTIONS='' launch 1 ./test1 -file "$matrix" | grep 'has norm' | diff - <(grep 'has norm' out.txt) || fail test1
fi
