# shellcheck shell=bash
# Two users, whom no user table knows, and who share the group 5000.
# shellcheck disable=SC2154 # suite.sh sets $seen.

as_user() {
  setpriv --reuid "$1" --regid "$1" --groups 5000 "${@:2}"
}

case_owners() {
  needs posix root
  : >file
  chown 4001:4001 file
  refused EPERM as_user 4001 chown 4002 file
  refused EPERM as_user 4002 chmod 666 file
  as_user 4001 chmod 4755 file
  prints '4001 4001 4755' stat -c '%u %g %a' file
  chown 4002 file
  prints '4002 4001 755' stat -c '%u %g %a' "$seen/file"
}

case_denied_access() {
  needs posix root
  mkdir -m 700 private
  echo secret >private/file
  echo text >own
  chown 4001 own
  chmod 600 own
  prints text as_user 4001 cat own
  refused EACCES as_user 4002 cat own
  refused EACCES as_user 4002 cat private/file
  refused EACCES as_user 4002 mkdir new
  holds own text
}

case_sticky_directory() {
  needs posix root
  chmod 1777 .
  as_user 4001 touch file
  refused EPERM as_user 4002 unlink file
  as_user 4001 unlink file
  lists .
}

case_setgid_directory() {
  needs posix root
  chgrp 5000 .
  chmod 2777 .
  as_user 4001 sh -c 'mkdir directory && : >file'
  prints $'4001 5000 2755\n4001 5000 644' stat -c '%u %g %a' "$seen/directory" "$seen/file"
}

case_read_only_file() {
  (umask 222 && echo text >file)
  write_back
  prints 444 stat -c %a "$seen/file"
  holds "$seen/file" text
}

case_read_only_file_of_a_user() {
  needs posix root
  chmod 777 .
  as_user 4001 sh -c 'umask 222 && echo text >file'
  refused EACCES as_user 4001 sh -c 'echo more >>file'
  write_back
  holds "$seen/file" text
}

case_setgid_and_acl() {
  needs posix root acls
  : >file
  chown 4001:5000 file
  chmod 2755 file
  as_user 4001 setfacl -m u:4002:r file
  prints 2755 stat -c %a file
  chown 4001:5001 file
  chmod 2755 file
  as_user 4001 setfacl -m u:4002:rx file
  prints 755 stat -c %a file
}

case_setuid_and_writers() {
  needs posix root own_writers
  echo text >file
  chmod 6777 file
  as_user 4001 echo more >>file
  prints 777 stat -c %a file
  chmod 6755 file
  as_user 4001 chown '' file 2>/dev/null || true
  prints 6755 stat -c %a "$seen/file"
}
