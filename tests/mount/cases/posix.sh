# shellcheck shell=bash
# Hard links, access control lists, holes, and what only the kernel knows of a caller.
# shellcheck disable=SC2154 # suite.sh sets $seen and $kind.

case_hard_links() {
  local past
  needs posix
  mkdir -p a/below b
  echo first >a/one
  ln a/one b/two
  echo later >b/two
  write_back
  holds "$seen/a/one" later
  prints "$(stat -c '%i 2' a/one)" stat -c '%i %h' "$seen/b/two"
  prints 3 stat -c %h "$seen/a"
  refused EPERM link a c
  needs fossilfs
  past=$(freeze archive)
  rm a/one
  holds "$past/a/one" later
  prints 1 stat --cached=never -c %h "$seen/b/two"
}

case_access_control_lists() {
  needs posix acls root
  mkdir shared
  setfacl -d -m u:4002:---,o::r shared
  echo text >shared/file
  as_user 4001 cat "$seen/shared/file" >/dev/null
  refused EACCES as_user 4002 cat "$seen/shared/file"
}

case_what_the_kernel_allows() {
  needs posix root
  mkdir -p private/open
  echo text >private/open/file
  cp /bin/true private/open/program
  chgrp 5000 private/open/file
  chmod 640 private/open/file
  chmod 711 private/open/program
  chmod 700 private
  cd private/open || return
  prints text as_user 4001 cat file
  as_user 4001 ./program
}

case_holes() {
  needs posix
  truncate -s 64M file
  echo end >>file
  (($(stat -c %b "$seen/file") <= 16))
  needs hole_calls
  head -c 1M /dev/urandom | dd of=file conv=notrunc status=none
  fallocate -p -l 1M file
  cp file copy
  cmp file "$seen/copy"
  (($(stat -c %b "$seen/copy") <= 16))
}

# The public suite, which stays outside the project. It takes minutes, and in a guest an hour.
case_pjdfstest() {
  local script scripts failures=0 passes=0 line
  needs posix root
  [[ -n ${PJDFSTEST:-} ]] || skip 'set PJDFSTEST to a build of pjd/pjdfstest'
  mapfile -t scripts < <(find "$PJDFSTEST/tests" -name '*.t' | grep -E "${PJDFSTEST_ONLY:-.}" | sort)
  for script in "${scripts[@]}"; do
    if [[ $script == */utimensat/08.t ]] && ! (needs exact_times); then
      continue
    fi
    while read -r line; do
      if [[ $line == 'ok '* || $line == 'not ok '*'# TODO'* ]]; then
        passes=$((passes + 1))
      elif [[ $line == 'not ok '* ]]; then
        failures=$((failures + 1))
        echo "${script#"$PJDFSTEST"/tests/}: $line"
      fi
    done < <(sh "$script" 2>&1)
  done
  echo "$passes of $((passes + failures)) passed"
  ((failures == 0 && passes > 0))
}
