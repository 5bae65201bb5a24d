#!/usr/bin/env bash
# Runs cases on one mount, and prints a line for each. Its status says only whether it got through.
#
#   suite.sh TARGET KIND TOP WITNESS [CASE...]
#   suite.sh --list
#
# TOP holds active, archive and snapshot. WITNESS is a second mount of the same server, which shows
# what the server was given rather than what TOP's cache remembers. A case is a function case_NAME
# in cases/. It starts in an empty directory, which is $seen in the witness, and fails at the first
# command that fails. The guests emulate their processor, so cases start few processes.
set -uo pipefail

here=$(dirname "${BASH_SOURCE[0]}")
for file in "$here"/{report,assertions,abilities}.sh "$here"/cases/*.sh; do
  # shellcheck source=/dev/null
  source "$file"
done

list_cases() {
  compgen -A function case_ | sed 's/^case_//' | grep -vxE 'project_build|pjdfstest'
}

# Runs in a subshell.
enter_case() {
  set -eE
  shopt -s inherit_errexit
  trap 'echo "${BASH_SOURCE[0]##*/}:$LINENO: status $?: $BASH_COMMAND" >&2' ERR
  export inside=active/$kind/$1
  export seen=$witness/$inside
  cd "$top/$inside"
  "case_$1"
}

run_case() {
  local started=$SECONDS output
  set -m # A process group of its own, so that all of it can be ended.
  enter_case "$1" </dev/null >"$HOME/output" 2>&1 &
  running=$!
  set +m
  read -r -d '' -t "${CASE_SECONDS:-180}" output <"$HOME/output"
  if (($? > 128)); then
    kill -KILL -- "-$running"
    report FAIL "$target" "$1" 'timed out' "$output"
    return
  fi
  wait "$running"
  case $? in
    0) report ok "$target" "$1" "$((SECONDS - started)) s" ;;
    77) report skip "$target" "$1" "$output" ;;
    *) report FAIL "$target" "$1" "$((SECONDS - started)) s" "$output" ;;
  esac
}

clean_up() {
  if [[ -n $running ]]; then
    kill -KILL -- "-$running" 2>/dev/null
  fi
  rm -rf "$HOME"
}

if [[ $1 == --list ]]; then
  list_cases
  exit
fi
target=$1 kind=$2 top=$3 witness=$4 running=
cases=("${@:5}")
if ((${#cases[@]} == 0)); then
  mapfile -t cases < <(list_cases)
fi

umask 022
unset "${!GIT_@}" XDG_CONFIG_HOME
HOME=$(mktemp -d) || exit
export HOME LC_ALL=C TZ=UTC
trap clean_up EXIT
mkfifo "$HOME/output" || exit
mkdir "$top/active/$kind" "${cases[@]/#/$top/active/$kind/}" || exit
for name in "${cases[@]}"; do
  run_case "$name"
  running=
done
