#!/usr/bin/env bash
# Starts servers in a scratch directory, mounts them in every way, and runs suite.sh on each mount.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export PROJECT=${here%/tests/mount}
FOSSILFS=$(realpath -m "${FOSSILFS:-$PROJECT/build/bin/fossilfs}")
export FOSSILFS
# shellcheck source=tests/mount/report.sh
source "$here/report.sh"
# shellcheck source=tests/mount/targets.sh
source "$here/targets.sh"
# shellcheck source=tests/mount/guest.sh
source "$here/guest.sh"

usage() {
  cat <<USAGE
usage: ./run mounts [TARGET...] [CASE...]
  fuse            serve --mount and fossilfs mount
  6.1, 6.12       v9fs in that Linux, under QEMU, in each of the four ways below
  6.1/none        9P2000.L with no options; /mmap and /loose add that cache, and posixacl
  6.1/9p2000      version=9p2000
  9pfuse          plan9port's client, if \$PLAN9 is set
  host            The scratch directory's own file system, which judges the suite
  pjdfstest       As a case: that suite, if \$PJDFSTEST names a build of it
  project         Builds this checkout through FUSE
The default is every case on: fuse 6.1 6.12 9pfuse. \$FOSSILFS names the program to test.
Cases:
$("$here/suite.sh" --list | paste -sd ' ' | fold -sw 96 | sed 's/^/  /')
USAGE
}

local_targets=()
declare -A guest_ways=()
cases=()

choose() {
  case $1 in
    fuse | 9pfuse | host | project) local_targets+=("$1") ;;
    pjdfstest)
      cases+=("$1")
      export CASE_SECONDS=10800
      ;;
    6.1 | 6.12) guest_ways[$1]='none mmap loose 9p2000' ;;
    *)
      if [[ $1 =~ ^(6\.1|6\.12)/(none|mmap|loose|9p2000)$ ]]; then
        guest_ways[${BASH_REMATCH[1]}]+=" ${BASH_REMATCH[2]}"
      elif grep -qxFe "$1" <("$here/suite.sh" --list); then
        cases+=("$1")
      else
        usage >&2
        exit 2
      fi
      ;;
  esac
}

# A small real tree, with a link, a private file and an empty directory, and a repository of it.
make_fixtures() {
  local tree=$FIXTURES/tree git
  mkdir -p "$tree/empty"
  cp -r "$PROJECT"/{README.md,run,console} "$tree"
  chmod -R u=rwX,go=rX "$tree"
  cp -r "$tree" "$FIXTURES/plain-tree"
  ln -s ../README.md "$tree/console/link"
  chmod 600 "$tree/README.md"
  find "$tree" -exec touch -h -d @1234567890 {} +
  git=(env -i git --git-dir "$FIXTURES/origin.git" -c user.name=test -c user.email=test@invalid)
  "${git[@]}" init -q --bare -b main
  "${git[@]}" --work-tree "$tree" add -A
  "${git[@]}" --work-tree "$tree" commit -qm first
  "${git[@]}" bundle create -q "$FIXTURES/origin.bundle" HEAD main
}

# start_job NAME COMMAND...: in the background, with the directory $work to itself.
start_job() {
  local name=$1 work=$scratch/$1
  shift
  mkdir "$work"
  (
    exec > >(tee -ia "$scratch/results") 2>&1
    recorder=$!
    trap 'end_job $?' EXIT
    trap 'exit 1' INT TERM
    "$@"
  ) &
}

clean_up() {
  local job
  for job in $(jobs -p); do
    kill "$job" 2>/dev/null || true
  done
  wait
  rm -rf --one-file-system "$scratch"
}

run_jobs() {
  local series target
  for series in "${!guest_ways[@]}"; do
    start_job "$series" target_guest "$series" "${guest_ways[$series]}"
  done
  for target in "${local_targets[@]}"; do
    start_job "$target" "target_$target"
    wait $! || true # end_job has reported it.
  done
  wait
}

if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  usage
  exit
fi
for argument in "$@"; do
  choose "$argument"
done
if ((${#local_targets[@]} + ${#guest_ways[@]} == 0)); then
  for argument in fuse 6.1 6.12 9pfuse; do
    choose "$argument"
  done
fi

umask 022
scratch=$(realpath "$(mktemp -d)")
trap clean_up EXIT
chmod 755 "$scratch" # Some cases run as other users.
export FIXTURES=$scratch/fixtures
make_fixtures
run_jobs
summarize "$scratch/results"
