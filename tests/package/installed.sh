#!/usr/bin/env bash
# installed.sh BUILD
# Installs a build outside the checkout, and uses what that gives.
set -euo pipefail
trap 'echo "installed.sh: line $LINENO failed" >&2' ERR

prefix=$(mktemp -d)
servers=()
trap 'kill "${servers[@]}" 2>/dev/null || true; wait; rm -rf "$prefix"' EXIT
cmake --install "$1" --prefix "$prefix" >/dev/null
cd "$prefix"
export PATH=$prefix/bin:$PATH

# Starts what a unit does, as systemd would, and waits until it says that it is ready.
start_unit() {
  local words
  words=$(sed -n "s|%S|$prefix/state|g; s/^ExecStart=//p" "lib/systemd/system/$1.service")
  mkdir -p state
  exec {listener}< <(timeout 60 python3 -uc '
import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
print("bound")
print(listener.recv(100).decode())' "$1.notify")
  read -ru "$listener" message
  NOTIFY_SOCKET=$prefix/$1.notify bash -c "exec $words" >/dev/null &
  servers+=($!)
  read -ru "$listener" message
  [[ $message == READY=1 ]]
}

# Prints what Tab offers for the last of these words.
offers() {
  COMP_WORDS=("$@")
  COMP_CWORD=$(($# - 1))
  _fossilfs "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}" || true
  echo "${COMPREPLY[*]}"
}

[[ $(fossilfs --version) == "fossilfs "[0-9]* && $(venti --version) == "venti "[0-9]* ]]
sbin/mount.fuse.fossilfs state place -f -o ro
zgrep -qxF '.B \-\-mount PATH' share/man/man1/fossilfs.1.gz
zgrep -q '^.SS "venti gc ' share/man/man1/venti.1.gz

export VENTI_STORE=$prefix/store VENTI_FLAGS="--listen $prefix/socket"
export FOSSILFS_FLAGS="--size 64M --venti $prefix/socket"
start_unit venti
start_unit fossilfs
directory=(-d "$prefix/state/fossilfs")
echo text | fossilfs put "${directory[@]}" - /active/file
fossilfs con "${directory[@]}" snap -a -w | grep -q '^archive vac:'

# shellcheck source=/dev/null
source share/bash-completion/completions/venti
[[ $(offers venti unv) == unvac ]]
[[ $(offers fossilfs serve --mo) == --mount ]]
[[ $(offers fossilfs cat "${directory[@]}" /active/f) == /active/file ]]
[[ $(offers fossilfs con "${directory[@]}" recl) == reclaim ]]

for server in "${servers[1]}" "${servers[0]}"; do
  kill -TERM "$server"
  wait "$server"
done
