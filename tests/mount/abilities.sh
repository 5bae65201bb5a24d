# shellcheck shell=bash
# What each kind of mount cannot express, and why. The kinds are host, fuse, v9fs-none, v9fs-mmap,
# v9fs-loose, v9fs-9p2000 and 9pfuse. A case runs on all of them, but for what it `needs`.
# shellcheck disable=SC2154 # suite.sh sets $kind.

skip() {
  echo "$*"
  exit 77
}

# needs ABILITY...
needs() {
  local ability
  for ability in "$@"; do
    case $ability:$kind in
      posix:v9fs-9p2000 | posix:9pfuse) skip '9P2000 cannot express it' ;;
      shared_mmap:v9fs-none) skip 'v9fs has no shared writable mmap without a cache' ;;
      acls:v9fs-none) skip 'v9fs needs the option posixacl' ;;
      exact_times:v9fs-*) skip 'v9fs drops nanoseconds and dates before 1970' ;;
      every_errno:9pfuse) skip '9pfuse maps no string to this errno' ;;
      fresh_cache:v9fs-loose) skip 'cache=loose never looks for changes' ;;
      hole_calls:v9fs-*) skip '9P2000.L has no fallocate, and no seek for holes' ;;
      own_writers:v9fs-*) skip 'v9fs in Linux 6.1 does not say who writes, only who opened' ;;
      fossilfs:host) skip 'only fossilfs does this' ;;
      root:*) ((EUID == 0)) || skip 'only root can set it up' ;;
    esac
  done
}
