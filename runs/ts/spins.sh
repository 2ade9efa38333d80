#!/bin/bash
# Usage: spins.sh PROGRAM [SITES]. Times examples/driven_spins.c on one rank.
# The settings give an error just below 1e-6 on 16 sites.
set -euo pipefail
program=$1 sites=${2:-16}

printf '%-28s %-10s %8s %9s\n' method 'A(t)' seconds error
while IFS=: read -r name options; do
  for form in assembled terms; do
    [ $form = assembled ] && assemble=1 || assemble=0
    ${MPIEXEC:-mpiexec} -n 1 "$program" -sites "$sites" -assemble $assemble -check $options < /dev/null |
      awk -v name="$name" -v form=$form '/^seconds/ { seconds = $NF }
                                         /^distance/ { printf "%-28s %-10s %8s %9s\n", name, form, seconds, $NF }'
  done
done <<'METHODS'
rk 8vr:-ts_type rk -ts_rk_type 8vr -ts_atol 1e-9 -ts_rtol 1e-9
magnus:-ts_atol 1e-8 -ts_rtol 1e-8
magnus, fixed steps:-ts_adapt_type none -ts_dt 0.2
magnus, order 6, fixed steps:-ts_adapt_type none -ts_dt 0.4 -ts_magnus_order 6
METHODS
