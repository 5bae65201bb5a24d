# shellcheck shell=bash
# The targets on this machine, and the server that every target needs. Each runs as a job of run.sh,
# which sets these variables.
# shellcheck disable=SC2154

mounts=()
server=

# within SECONDS COMMAND...: repeats the command until it succeeds.
within() {
  local deadline=$((SECONDS + $1))
  shift
  until "$@"; do
    if ((SECONDS > deadline)); then
      echo "gave up waiting for: $*"
      return 1
    fi
    sleep 0.1
  done
}

has_ended() {
  ! kill -0 "$1" 2>/dev/null
}

# Unlike mountpoint(1), this cannot hang on a mount that does not answer.
is_mounted() {
  grep -qF " $1 " /proc/self/mounts
}

console() {
  timeout 60 "$FOSSILFS" con "$@"
}

console_answers() {
  console help >/dev/null 2>&1
}

# In the background, so that a signal to the job is acted on at once.
interruptibly() {
  "$@" &
  wait $!
}

# start_server [FLAG...]
start_server() {
  export FOSSILFS_DIR=$work/data
  "$FOSSILFS" serve "$@" >"$work/server.log" 2>&1 &
  server=$!
  within 30 console_answers
}

# 9P2000 clients rename with a wstat and expect it to replace.
listen_for_plain_clients() {
  console listen -R "$work/plain" >/dev/null
}

new_mount_point() {
  mkdir "$1"
  mounts+=("$1")
}

unmount_all() {
  local mount
  for mount in "${mounts[@]}"; do
    if is_mounted "$mount"; then
      timeout 30 fusermount3 -uz "$mount" || echo "cannot unmount $mount"
    fi
  done
}

stop_and_check() {
  local verdict=FAIL output
  unmount_all
  kill "$server" 2>/dev/null || true # It may end with its mount; its status decides.
  within 60 has_ended "$server"
  wait "$server"
  if output=$(timeout 120 "$FOSSILFS" check 2>&1) && [[ $output == clean:* ]]; then
    verdict=ok
  fi
  report "$verdict" "$name" check "$output"
}

# end_job STATUS
end_job() {
  local process
  unmount_all
  for process in $(jobs -p); do
    kill "$process" 2>/dev/null || true
    within 10 has_ended "$process" || kill -KILL "$process"
  done
  if (($1 != 0)); then
    report FAIL "$name" driver "status $1" "$(tail -n 20 "$work"/*.log 2>&1)"
  fi
  exec >&- 2>&-
  within 10 has_ended "$recorder"
}

mount_through_fuse() {
  new_mount_point "$work/top"
  new_mount_point "$work/witness"
  start_server --mount "$work/top"
  within 30 is_mounted "$work/top"
  "$FOSSILFS" mount "$work/witness" >"$work/mount.log" 2>&1 &
  within 30 is_mounted "$work/witness"
}

# run_suite KIND [CASE...]
run_suite() {
  interruptibly "$here/suite.sh" "$name" "$1" "$work/top" "$work/witness" "${@:2}"
}

target_fuse() {
  mount_through_fuse
  run_suite fuse "${cases[@]}"
  stop_and_check
}

target_project() {
  mount_through_fuse
  CASE_SECONDS=3600 run_suite fuse project_build
  stop_and_check
}

target_9pfuse() {
  local mount
  if [[ -z ${PLAN9:-} ]]; then
    report skip "$name" 'every case' 'set PLAN9 to a build of plan9port'
    return
  fi
  start_server
  listen_for_plain_clients
  for mount in "$work/top" "$work/witness"; do
    new_mount_point "$mount"
    # It goes into the background, and ends when it is unmounted.
    timeout 30 "$PLAN9/bin/9pfuse" "unix!$work/plain" "$mount" >>"$work/9pfuse.log" 2>&1
    within 30 is_mounted "$mount"
  done
  run_suite 9pfuse "${cases[@]}"
  stop_and_check
}

target_host() {
  mkdir -p "$work/top/active"
  ln -s top "$work/witness"
  run_suite host "${cases[@]}"
}
