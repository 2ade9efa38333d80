#!/bin/sh
# Sums up a tally, whose lines begin with passed, failed or skipped, and repeats those that did not pass.
# Fails if anything failed or nothing ran.
awk '
  { count[$1]++ }
  $1 == "skipped" { print }
  $1 == "failed" { failures = failures $0 "\n" }
  END {
    printf "%s", failures
    if (NR == 0) print "No test was selected"
    if (count["skipped"]) print count["skipped"] " skipped"
    printf "%d passed, %d failed\n", count["passed"], count["failed"]
    exit count["failed"] > 0 || NR == 0
  }' "$1"
