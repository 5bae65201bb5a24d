# shellcheck shell=bash
# The lines in which results are told and counted.

# report ok|FAIL|skip TARGET CASE NOTE [DETAILS]
report() {
  local details=${5:+$'\n'$5}
  printf '%-4s %-11s %-26s %s%s\n' "$1" "$2" "$3" "$4" "${details//$'\n'/$'\n'    | }"
}

# Fails if anything failed, or nothing passed.
summarize() {
  awk '
    /^ok / { passed++ }
    /^skip / { skipped++ }
    /^FAIL / { failures[++failed] = $0 }
    END {
      for (i = 1; i <= failed; i++) print failures[i]
      printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped
      exit failed > 0 || passed == 0
    }' "$1"
}
