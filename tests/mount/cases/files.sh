# shellcheck shell=bash
# Files of every type, their names and their attributes.
# shellcheck disable=SC2154 # suite.sh sets $seen.

case_write_append_truncate() {
  echo 'a long first line' >file
  echo one >file
  echo two >>file
  holds file $'one\ntwo'
  truncate -s 2 file
  truncate -s 4 file
  write_back
  prints ' 6f 6e 00 00' od -An -tx1 "$seen/file"
}

case_modes_and_times() {
  echo text >file
  chmod 751 file
  touch -d @1234567890 file
  write_back
  prints '751 1234567890 5' stat -c '%a %Y %s' "$seen/file"
  echo more >>file
  write_back
  (($(stat -c %Y file) > 1234567890))
}

case_exact_times() {
  needs posix exact_times
  touch -d '2001-02-03 04:05:06.123456789' fine
  touch -d '1960-01-01 00:00:00.25' early
  touch -d '2200-01-01' late
  prints '2001-02-03 04:05:06.123456789 +0000' stat -c %y "$seen/fine"
  prints '2001-02-03 04:05:06.123456789 +0000' stat -c %x "$seen/fine"
  prints '1960-01-01 00:00:00.250000000 +0000' stat -c %y "$seen/early"
  prints '2200-01-01 00:00:00.000000000 +0000' stat -c %y "$seen/late"
}

case_names() {
  local longest name
  printf -v longest '%0255d' 0
  local names=("$longest" $'a b\nc' $'caf\xc3\xa9' $'\xff\xfe')
  needs posix
  for name in "${names[@]}"; do
    echo "$name" >"$name"
    holds "$name" "$name"
  done
  lists "$seen" "${names[@]}"
}

case_rename_over_a_file() {
  echo old >target
  echo new >source
  mv source target
  write_back
  lists "$seen" target
  holds "$seen/target" new
}

case_rename_across() {
  needs posix
  mkdir -p from/tree to/tree
  echo text >from/tree/file
  exec 3>>from/tree/file
  rename_call from/tree to/tree
  echo more >&3
  exec 3>&-
  write_back
  lists "$seen/from"
  holds "$seen/to/tree/file" $'text\nmore'
}

case_remove_while_listing() {
  local number
  mkdir many
  # Names so long that one getdents(2) cannot return them all.
  for number in {1..150}; do
    printf -v number '%0250d' "$number"
    : >"many/$number"
  done
  # shellcheck disable=SC2016 # The variables are perl's.
  prints 150 perl -e 'opendir D, "many"; $n += unlink "many/$_" while $_ = readdir D; print $n'
  rmdir many
}

case_symbolic_links() {
  needs posix
  echo text >file
  ln -s file link
  ln -s '../no such/file' dangling
  write_back
  holds "$seen/link" text
  prints '../no such/file' readlink "$seen/dangling"
  prints 'symbolic link 15' stat -c '%F %s' "$seen/dangling"
  rm link
  lists . dangling file
}

case_fifos_and_sockets() {
  needs posix
  mkfifo fifo
  echo through >fifo &
  holds fifo through
  perl -MSocket -e 'socket S, AF_UNIX, SOCK_STREAM, 0; bind S, pack_sockaddr_un "socket" or die $!'
  prints $'fifo\nsocket' stat -c %F "$seen/fifo" "$seen/socket"
}

case_devices() {
  needs posix root
  mknod character c 1 3
  mknod block b 259 70000
  prints 'character special file 1 3' stat -c '%F %Hr %Lr' "$seen/character"
  prints 'block special file 259 70000' stat -c '%F %Hr %Lr' "$seen/block"
}

case_extended_attributes() {
  needs posix
  : >file
  setfattr -n user.binary -v 0x00 file
  setfattr -n user.binary -v 0x00ff0a file
  setfattr -n user.empty file
  setfattr -n user.gone -v soon file
  setfattr -x user.gone file
  refused ENODATA getfattr -n user.gone file
  refused ENODATA setfattr -x user.gone file
  cd "$seen" || return
  prints $'# file: file\nuser.binary=0x00ff0a\nuser.empty=0x' getfattr -d -e hex file
}

case_sparse_3_gib() {
  local size=$((3 << 30))
  truncate -s "$size" file
  printf end >>file
  write_back
  prints $((size + 3)) stat -c %s "$seen/file"
  prints ' 00 65 6e 64' od -An -tx1 <(tail -c 4 "$seen/file")
  cmp -n 65536 -i $((1 << 31)):0 file /dev/zero
  rm file
}

case_df() {
  local size used available
  needs posix
  { read -r && read -r size used available; } < <(df -k --output=size,used,avail .)
  ((used > 0 && available > 0 && used + available <= size))
  prints 255 stat -f -c %l .
}

case_open_after_unlink() {
  local line
  needs posix
  echo replaced >target
  echo new >source
  exec 3>unlinked
  exec 4<unlinked 5<target
  rm unlinked
  mv source target
  echo 'still here' >&3
  read -r line <&4
  [[ $line == 'still here' ]]
  read -r line <&5
  [[ $line == replaced ]]
  lists . target
}

case_changes_from_elsewhere() {
  needs fresh_cache
  echo old >file
  holds file old
  echo 'new and longer' >"$seen/file"
  : >"$seen/added"
  sleep 1.1 # The promise under test is that nothing stays stale for over a second.
  holds file 'new and longer'
  lists . added file
}

case_interrupted_read() {
  local status=0
  truncate -s 1T endless
  timeout -s INT 0.5 cat endless >/dev/null || status=$?
  ((status == 124))
  rm endless
  echo text >file
  holds file text
}
