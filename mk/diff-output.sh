#!/bin/bash
# The harness's comparison. A test's filter could hide a leak, so the raw output (the last argument) is searched first;
# and petscdiff gets -j, without which all floating-point numbers count as equal.
if grep -E '^\[ *[0-9]+\] *(Total space allocated )?[0-9]+ bytes' "${!#}"; then
  echo "-malloc_dump reports a leak"
  exit 1
fi
# What a test skips depends on the machine, so those lines go to the runner instead.
grep '^Skipped: ' "${!#}" >> "$MFNART_SKIPS" && sed -i '/^Skipped: /d' "${!#}"
exec "$PETSC_BINDIR/petscdiff" -j "$@"
