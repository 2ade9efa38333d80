# Sourced by the shell tests of the programs and of the installation.
set -euo pipefail

# What `reference_norms.py cd 200 50 1` and `reference_norms.py maxwell 40 10` print. It shares no code with mfnart.
CD_200_NORM=0.992367259443
MAXWELL_40_NORM=0.988128690709

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

skip() {
  echo "Skipped: $*"
  exit 77
}

# For what does not depend on the scalar or the index type: it runs on one of Debian's builds, or on the user's own.
once_only() {
  [ -n "$MFNART_OWN_PETSC" ] || [ "$MFNART_SCALAR$MFNART_INDEX_BITS" = real32 ] || skip "the real build runs this"
}

# launch RANKS PROGRAM ARGS...
launch() {
  timeout 120 $MPIEXEC -n "$@"
}

# expect_line FILE PATTERN
expect_line() {
  grep -Eq -- "$2" "$1" || fail "no line matches '$2' in: $(cat "$1")"
}

# expect_near NUMBER EXPECTED DISTANCE
expect_near() {
  [[ $1 =~ ^-?[0-9] ]] && awk "BEGIN { exit !(($1 - ($2))^2 <= ($3)^2) }" || fail "'$1' is not within $3 of $2"
}

# expect_status STATUS COMMAND...; the command's output is left in out.txt.
expect_status() {
  local expected=$1 status=0
  shift
  "$@" > out.txt 2>&1 || status=$?
  [ "$status" = "$expected" ] || fail "status $status, not $expected, from $*: $(cat out.txt)"
}

# solve RANKS NAME ARGS...: runs one of the paper's programs, which must converge and leak nothing.
solve() {
  expect_status 0 launch "$1" "$MFNART_BIN/$2" "${@:3}" -malloc_dump
  ! grep -Eq '^\[ *[0-9]+\]' out.txt || fail "$2 leaks: $(cat out.txt)"
}

# summary NAME: the value on that line of the last summary.
summary() {
  sed -n "s/^$1  *\([^ ]*\).*/\1/p" out.txt
}

# declared_functions HEADER...: their names, sorted.
declared_functions() {
  sed -n 's/^MFNART_EXTERN [^(]*\b\(\(MFNART\|TS\)[A-Za-z]*\)(.*/\1/p' "$@" | sort
}

# Sets sources to SLEPc's src/mfn, and root: installed, built in place, or where Debian puts them.
find_slepc_examples() {
  release=$(sed -n 's/^Version: \([0-9]*\.[0-9]*\).*/\1/p' "$MFNART_SLEPC/lib/pkgconfig/slepc.pc")
  for root in "$MFNART_SLEPC" "$MFNART_SLEPC/.." "/usr/share/slepc/$release" none; do
    for sources in "$root/share/slepc/examples/src/mfn" "$root/src/mfn"; do
      [ ! -f "$sources/tutorials/ex23.c" ] || break 2
    done
  done
  [ "$root" != none ] || skip "SLEPc's examples are not installed"
}

# lacks WHAT: says that a part is left out for want of a tool. On Debian's PETSc, make test has installed them all.
lacks() {
  [ -n "$MFNART_OWN_PETSC" ] || [ ! -e /etc/debian_version ] || fail "$1"
  echo "Skipped: $1"
  return 1
}

need_fortran() {
  [ -z "$MFNART_FORTRAN_FAULT" ] || lacks "Fortran. $MFNART_FORTRAN_FAULT"
}
