# shellcheck shell=bash
# Snapshots and archives, taken while mounted.
# shellcheck disable=SC2154 # suite.sh sets $top and $inside.

# Sends a line to the console, and prints the COUNT lines of its answer.
ask_console() {
  local count=$1 line
  if [[ -z ${CONSOLE_PORT:-} ]]; then
    "$FOSSILFS" con "${@:2}"
    return
  fi
  {
    echo "${*:2}" >&3
    while ((count-- > 0)); do
      read -r line <&3
      echo "$line"
    done
  } 3<>"$CONSOLE_PORT"
}

# freeze snapshot|archive: prints where the case's directory is in a new one.
freeze() {
  local answer
  write_back
  case $1 in
    snapshot) answer=$(ask_console 1 snap) ;;
    archive) answer=$(ask_console 2 snap -a -w) ;;
  esac
  [[ $answer == "/$1/"* ]] || fail "the console said: $answer"
  echo "$top${answer%%$'\n'*}/${inside#active/}"
}

compare_and_restore() {
  local past differences
  echo old >changed
  echo kept >removed
  past=$(freeze "$1")
  echo new >changed
  rm removed
  differences=$(diff -r "$past" .) || (($? == 1))
  [[ $differences == *$'< old\n---\n> new\n'"Only in $past: removed" ]] || fail "$differences"
  cp "$past"/* .
  diff -r "$past" .
  holds changed old
}

case_snapshot_diff_and_copy() {
  needs fossilfs
  compare_and_restore snapshot
}

case_archive_diff_and_copy() {
  needs fossilfs
  compare_and_restore archive
}

# From the top down, by listing alone. The witness has cached no listing of these yet.
case_browse_three_trees() {
  local snapshot archive
  needs fossilfs
  echo text >file
  snapshot=$(freeze snapshot)
  archive=$(freeze archive)
  lists "$top" active archive snapshot
  lists "$top/$inside" file
  [[ $(echo "$witness"/snapshot/*/*/*) == *"$(in_witness "$snapshot")"* ]]
  [[ $(echo "$witness"/archive/*/*) == *"$(in_witness "$archive")"* ]]
  holds "$snapshot/file" text
  holds "$archive/file" text
}

# The root of the snapshot or archive that `freeze` printed a path in.
in_witness() {
  local path=${1#"$top"}
  echo "$witness${path%"/${inside#active/}"}"
}

case_errno_read_only() {
  local past
  needs fossilfs
  echo text >file
  past=$(freeze snapshot)
  refused EROFS write_to "$past/file"
  refused EROFS mkdir "$past/new"
  refused EROFS unlink "$past/file"
  refused EROFS chmod 600 "$past/file"
  holds "$past/file" text
}

case_archive_keeps_attributes() {
  local past
  needs fossilfs posix root
  echo text >file
  ln -s file link
  mknod device c 1 3
  chown 4001:5000 file
  chmod 2750 file
  setfattr -n user.colour -v green file
  past=$(freeze archive)
  prints '4001 5000 2750' stat -c '%u %g %a' "$past/file"
  prints file readlink "$past/link"
  prints '1 3' stat -c '%Hr %Lr' "$past/device"
  prints green getfattr --absolute-names --only-values -n user.colour "$past/file"
}
