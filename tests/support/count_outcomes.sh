#!/usr/bin/env bash
# count_outcomes.sh FILE: sums up lines of "test, outcome, advice", of which each test's last counts.
set -euo pipefail

awk -F '\t' '
  { outcome[$1] = $2; advice[$1] = $3 }
  END {
    for (test in outcome) {
      count[outcome[test]]++
      if (outcome[test] == "skipped") waiting[advice[test]]++
    }
    for (each in waiting) printf "%d skipped: %s\n", waiting[each], each
    printf "%d passed, %d failed, %d skipped\n", count["passed"], count["failed"], count["skipped"]
  }' "$1"
