# shellcheck shell=bash
# The errno of each common mistake.

case_errno_common() {
  mkdir directory
  : >file
  refused ENOENT read_from absent
  refused ENOENT write_to absent/file
  refused ENOENT unlink absent
  refused EEXIST mkdir directory
  refused ENOTDIR read_from file/below
  refused ENOTDIR rmdir file
  refused EISDIR write_to directory
  refused EISDIR unlink directory
  refused EISDIR rename_call file directory
}

case_errno_not_empty() {
  needs every_errno
  mkdir -p full/below empty
  refused ENOTEMPTY rmdir full
  refused ENOTEMPTY rename_call empty full
  lists full below
}

case_errno_long_name() {
  local name
  needs every_errno
  printf -v name '%0256d' 0
  refused ENAMETOOLONG write_to "$name"
  lists .
}

case_errno_posix() {
  needs posix
  mkdir -p directory/below
  ln -s loop loop
  refused ELOOP read_from loop
  refused EEXIST ln -sT elsewhere loop
  refused EINVAL rename_call directory directory/below/itself
}

# 9P2000 exempts nobody from the mode bits.
case_errno_permission() {
  local as=()
  : >file
  chmod 0 file
  # shellcheck disable=SC2154 # suite.sh sets $kind.
  if ((EUID == 0)) && [[ $kind != *9p2000 && $kind != 9pfuse ]]; then
    as=(as_user 4001)
  fi
  refused EACCES "${as[@]}" cat file
}
