# The examples in C, CMake, Fortran and Python, against an installed copy of the library.
. "$(dirname "$0")/../programs/checks.bash"
once_only
[ -z "$MFNART_SANITIZE" ] || skip "these programs are built without the sanitizers"

prefix=$PWD/prefix examples=$MFNART_SOURCE/examples
expect_status 0 make -C "$MFNART_SOURCE" install PREFIX="$prefix" DESTDIR=
flags=$(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs mfnart)
append=(-dll_append "$prefix/lib/libmfnart.so")

# The rod's sine series gives the number:
# the sum over odd k < 100 of sin(k pi/2) cot(k pi/200) exp(-4000 sin(k pi/200)^2) / 50 = 0.47448660.
cools() {
  expect_status 0 launch 2 "$@" -mfn_view
  expect_line out.txt 'type: art'
  expect_line out.txt '^The middle has cooled to 0\.474487$'
}

# has NAME COMMAND...: make test installs every tool, except beside a PETSc of the user's own.
has() {
  "${@:2}" > /dev/null 2>&1 && return
  [ -n "$MFNART_OWN_PETSC" ] || [ ! -e /etc/debian_version ] || fail "$1 is missing"
  echo "Skipped: the example that needs $1"
  return 1
}

$MPICC "$examples/c/heat.c" $flags -o heat_c
cools ./heat_c

if has CMake cmake --version; then
  expect_status 0 cmake -S "$examples/c" -B cmake -DCMAKE_PREFIX_PATH="$prefix" -DMPI_C_COMPILER="$MPICC"
  expect_status 0 cmake --build cmake
  cools cmake/heat
fi

fortran=$(sed -n 's/^fcompiler=//p' "$MFNART_PETSC/lib/pkgconfig/petsc.pc")
if has "SLEPc's Fortran module" test -n "$fortran" -a -f "$MFNART_SLEPC/include/slepcmfn.mod"; then
  $fortran -ffree-line-length-none "$examples/fortran/heat.F90" $flags -o heat_fortran
  cools ./heat_fortran "${append[@]}" -mfn_type art
fi

# Only the slepc4py that belongs to this build can load the library. Debian's goes by these two variables.
export PETSC_DIR=$MFNART_PETSC SLEPC_DIR=$MFNART_SLEPC
export PYTHONPATH=$MFNART_PETSC/lib:$MFNART_SLEPC/lib:${PYTHONPATH:-}
if has slepc4py $PYTHON -c "import os, scipy, slepc4py; assert '$MFNART_SLEPC' in os.path.realpath(slepc4py.__file__)"; then
  cools $PYTHON "$examples/python/heat.py" "${append[@]}"
fi
