#!/usr/bin/env bash
# Runs a command with a Ceph gateway of its own, named in its environment.
set -euo pipefail

gateway=$(dirname "${BASH_SOURCE[0]}")/gateway.sh
directory=$(mktemp -d)
trap '"$gateway" stop "$directory"; rm -rf "$directory"' EXIT

"$gateway" start "$directory" >"$directory/variables"
mapfile -t variables <"$directory/variables"
env "${variables[@]}" XDG_CACHE_HOME="$directory" "$@"
