# The examples in C, CMake, Fortran and Python, against an installed copy of the library.
. "$(dirname "$0")/../programs/checks.bash"
once_only
[ -z "$MFNART_SANITIZE" ] || skip "these programs are built without the sanitizers"

prefix=$PWD/prefix examples=$MFNART_SOURCE/examples
expect_status 0 make -C "$MFNART_SOURCE" install PREFIX="$prefix" DESTDIR=
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
flags=$(pkg-config --cflags --libs mfnart)
append=(-dll_append "$prefix/lib/libmfnart.so")

# The rod's sine series gives the number:
# the sum over odd k < 100 of sin(k pi/2) cot(k pi/200) exp(-4000 sin(k pi/200)^2) / 50 = 0.47448660.
cools() {
  expect_status 0 launch 2 "$@" -mfn_view
  expect_line out.txt 'type: art'
  expect_line out.txt '^The middle has cooled to 0\.474487$'
}

# has NAME COMMAND...
has() {
  "${@:2}" > /dev/null 2>&1 || lacks "the example that needs $1"
}

$MPICC "$examples/c/heat.c" $flags -o heat_c
cools ./heat_c

if has CMake cmake --version; then
  expect_status 0 cmake -S "$examples/c" -B cmake -DCMAKE_PREFIX_PATH="$prefix" -DMPI_C_COMPILER="$MPICC"
  expect_status 0 cmake --build cmake
  cools cmake/heat
fi

if need_fortran; then
  $MPIFC -ffree-line-length-none "$examples/fortran/heat.F90" $(pkg-config --cflags --libs mfnart_fortran) -o heat_fortran
  cools ./heat_fortran
  expect_near "$(sed -n 's/^The relative error is at most //p' out.txt)" 0 1e-8
fi

# Only the slepc4py that belongs to this build can load the library. Debian's goes by these two variables.
export PETSC_DIR=$MFNART_PETSC SLEPC_DIR=$MFNART_SLEPC
export PYTHONPATH=$MFNART_PETSC/lib:$MFNART_SLEPC/lib:${PYTHONPATH:-}
if has "SciPy and this SLEPc's slepc4py in $PYTHON; set PYTHON to choose another" \
  $PYTHON -c "import os, scipy, slepc4py; assert '$MFNART_SLEPC' in os.path.realpath(slepc4py.__file__)"; then
  cools $PYTHON "$examples/python/heat.py" "${append[@]}"

  # The recipe of docs/switching.md, for a package that hides its MFN.
  client=("$PYTHON" "$(dirname "$0")/careless_client.py")
  export PETSC_OPTIONS="${append[*]} -mfn_type art -mfn_error_if_not_converged"
  expect_status 0 launch 1 "${client[@]}" 2
  expect_line out.txt '^art 7\.389056$'
  expect_status 1 launch 1 "${client[@]}" 1000
  expect_line out.txt 'overflow'
  expect_line out.txt 'PETSc\.Error'
  PETSC_OPTIONS="${append[*]} -mfn_type art" expect_status 0 launch 1 "${client[@]}" 1000
fi
