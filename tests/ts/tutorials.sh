#!/bin/bash
# PETSc's own TS tutorials, unmodified and linked with PETSc alone, run with exprb and agree with a tight run of
# one of PETSc's methods.
set -euo pipefail

for tutorials in "$MFNART_PETSC"/{,..,share/petsc/examples}/src/ts/tutorials ''; do
  [ -f "$tutorials/ex13.c" ] && break
done
[ -n "$tutorials" ] || { echo "PETSc's tutorials are not installed"; exit 77; }
export PKG_CONFIG_PATH=$MFNART_PETSC/lib/pkgconfig
read -ra flags <<< "$(pkg-config --cflags --libs petsc) -Wl,-rpath,$MFNART_PETSC/lib -lm"
[ -z "$MFNART_SANITIZE" ] || flags+=("-fsanitize=address,undefined")

build() {
  local name=$1
  shift
  $MPICC -O1 -w "${@/#/$tutorials/}" -o "$name" "${flags[@]}"
}

# compare NAME RANKS OPTIONS: the sources follow. The reference is the method in $peer.
compare() {
  local name=$1 ranks=$2 options
  read -ra options <<< "$3 -nox -ts_max_steps 1000000 -ts_exact_final_time matchstep -viewer_binary_skip_info"
  shift 3
  build "$name" "$@"
  names+=("$name")
  $MPIEXEC -n 1 "./$name" "${options[@]}" "${peer[@]}" -ts_atol 1e-11 -ts_rtol 1e-11 \
    -ts_view_solution "binary:$name.reference"
  $MPIEXEC -n "$ranks" "./$name" "${options[@]}" -dll_append "$MFNART_LIBRARY" -ts_type exprb -ts_atol 1e-8 \
    -ts_rtol 1e-8 -ts_view_solution "binary:$name.exprb" -ts_view -malloc_dump > "$name.txt" 2>&1 ||
    { cat "$name.txt"; return 1; }
  grep -q 'type: exprb' "$name.txt"
  if grep -E '^\[ *[0-9]+\] *[0-9]+ bytes' "$name.txt"; then return 1; fi
}

names=()
peer=(-ts_type rk -ts_rk_type 5dp)
compare ex2 2 '-M 30 -ts_max_time 2' ex2.c
compare ex13 2 '-da_grid_x 16 -da_grid_y 16 -ts_max_time 0.05' ex13.c
if [ "$MFNART_SCALAR" = real ]; then
  compare ex5 1 '-ts_max_time 200' advection-diffusion-reaction/{ex5,reaction_diffusion}.c
fi

# These are of second order: by an I2Function, and by an IFunction with TS2SetSolution().
if [ "$MFNART_SCALAR" = real ]; then
  build ex43 ex43.c
  for damping in 0.1 0; do
    $MPIEXEC -n 1 ./ex43 -damping $damping -dll_append "$MFNART_LIBRARY" -ts_type exprb -ts_monitor_error |
      awk '/error/ { seen = 1; if (!($NF < 1e-6)) wrong = 1 } END { exit wrong || !seen }'
  done
fi

# These impose their boundary values by algebraic rows.
peer=(-ts_type bdf -ts_bdf_order 5 -ts_dt 1e-7 -ts_max_reject 100 -pc_type lu -snes_fd_color)
compare ex15 2 '-boundary 1 -ts_max_time 0.02' ex15.c
compare ex17 1 '-ts_max_time 0.05' ex17.c
compare ex25 2 '-ts_max_time 0.5' ex25.c

if [ "$MFNART_SCALAR" = real ]; then
  build ex21 ex21.c
  if $MPIEXEC -n 1 ./ex21 -nox -ul 0 -uh 2.5 -ts_max_time 2 -snes_type vinewtonrsls -dll_append "$MFNART_LIBRARY" \
    -ts_type exprb > ex21.txt 2>&1; then
    echo "ex21's bounds were ignored"
    exit 1
  fi
  grep -q 'exprb cannot keep variables within bounds' ex21.txt
fi

"$PYTHON" - "${names[@]}" <<'PY'
import os
import sys
import numpy as np

for name in sys.argv[1:]:
    # A vector's file is two integers, then its entries.
    header = int(os.environ["MFNART_INDEX_BITS"]) // 4
    ours, reference = (np.fromfile(f"{name}.{run}", ">f8", offset=header) for run in ("exprb", "reference"))
    error = np.abs(ours - reference).max() / np.abs(reference).max()
    print(name, "relative error", error)
    assert error < 1e-6  # ex5 forms patterns, which amplify each step's error about 30 times
PY
