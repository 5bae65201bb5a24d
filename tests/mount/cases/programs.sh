# shellcheck shell=bash
# Everyday programs.
# shellcheck disable=SC2154 # suite.sh sets $seen.

case_git() {
  needs posix
  git clone -q --template= "$FIXTURES/origin.bundle" clone
  echo more >>clone/README.md
  git -C clone -c user.name=test -c user.email=test@invalid -c maintenance.auto=false \
    commit -qam second
  git -C clone gc -q
  prints '' git -C clone status --porcelain
  write_back
  prints '' git -C "$seen/clone" fsck --strict --no-progress
  prints $'second\nfirst' git -C "$seen/clone" log --format=%s
}

case_rsync() {
  needs posix
  rsync -aX "$FIXTURES/tree/" copy
  setfattr -n user.colour -v green copy/run
  rsync -aX copy/run again
  write_back
  same_tree "$FIXTURES/tree" "$seen/copy"
  prints green getfattr --absolute-names --only-values -n user.colour "$seen/again"
}

case_tar() {
  needs posix
  tar -cf tree.tar -C "$FIXTURES" tree
  tar -xpf tree.tar
  write_back
  same_tree "$FIXTURES/tree" "$seen/tree"
}

case_copy_and_remove() {
  cp -r "$FIXTURES/plain-tree" tree
  write_back
  diff -r "$FIXTURES/plain-tree" "$seen/tree"
  rm -rf tree
  lists .
}

case_compile() {
  echo 'int answer(void) { return 42; }' >answer.h
  printf '%s\n' '#include "answer.h"' 'int printf(const char*, ...);' \
    'int main(void) { printf("%d", answer()); }' >main.c
  cc -c main.c
  cc -o program main.o
  prints 42 ./program
}

case_sed_in_place() {
  echo 'one two' >file
  chmod 640 file
  sed -i s/two/three/ file
  write_back
  holds "$seen/file" 'one three'
  prints 640 stat -c %a "$seen/file"
  lists . file
}

# Each writer adds one to the largest number there, so a broken lock shows as a repeat or a gap.
two_sqlite_writers() {
  local script=('.timeout 120000') first
  prints "$1" sqlite3 db "pragma journal_mode = $1; create table t(n); insert into t values (0)"
  for _ in {1..5}; do
    script+=('begin immediate; insert into t select max(n) + 1 from t; commit')
  done
  sqlite3 db "${script[@]}" &
  first=$!
  sqlite3 db "${script[@]}"
  wait "$first"
  prints $'ok\n11|55' sqlite3 db 'pragma integrity_check; select count(*), sum(n) from t'
}

case_sqlite() {
  needs posix
  two_sqlite_writers delete
}

case_sqlite_wal() {
  needs posix shared_mmap
  two_sqlite_writers wal
}

case_locks_across_mounts() {
  needs posix
  sqlite3 db 'create table t(n)'
  refused SQLITE_BUSY sqlite3 db 'begin exclusive' ".shell sqlite3 '$seen/db' .schema" '.exit 1'
  prints 0 sqlite3 "$seen/db" 'select count(*) from t'
}

# Writes and verifies, and then verifies again what the server has.
fio_with() {
  local job=(fio --name=data --thread --rw=randwrite --size=1040k --verify=crc32c --end_fsync=1
    --minimal --fallocate=none --verify_state_save=0 --verify_fatal=1 --clocksource=clock_gettime "$@")
  "${job[@]}"
  "${job[@]}" --ioengine=psync --directory="$seen" --verify_only
}

case_fio() {
  fio_with --ioengine=psync --bs=13k
}

case_fio_mmap() {
  needs posix shared_mmap
  fio_with --ioengine=mmap --bs=16k
}

# Only the target `project` runs this.
case_project_build() {
  git -C "$PROJECT" ls-files -z | tar -cC "$PROJECT" --null -T - | tar -x
  ./run build
  write_back
  [[ $("$seen/build/bin/fossilfs" --help) == *serve* ]]
}
