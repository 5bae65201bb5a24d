# shellcheck shell=bash
# What cases assert with.

fail() {
  echo "${BASH_SOURCE[2]##*/}:${BASH_LINENO[1]}: $*" >&2
  exit 1
}

# prints EXPECTED COMMAND...
prints() {
  local output
  output=$("${@:2}")
  [[ $output == "$1" ]] || fail "${*:2}: printed '$output', not '$1'"
}

# holds FILE TEXT
holds() {
  local text
  text=$(<"$1")
  [[ $text == "$2" ]] || fail "$1 holds '$text', not '$2'"
}

# lists DIRECTORY NAME...
lists() {
  local names
  shopt -s nullglob dotglob
  names=("$1"/*)
  shopt -u nullglob dotglob
  [[ -d $1 && ${names[*]##*/} == "${*:2}" ]] || fail "$1 lists '${names[*]##*/}', not '${*:2}'"
}

declare -A messages=(
  [EACCES]='Permission denied'
  [EEXIST]='File exists'
  [EINVAL]='Invalid argument'
  [EISDIR]='Is a directory'
  [ELOOP]='Too many levels of symbolic links'
  [ENAMETOOLONG]='File name too long'
  [ENODATA]='No such attribute'
  [ENOENT]='No such file or directory'
  [ENOTDIR]='Not a directory'
  [ENOTEMPTY]='Directory not empty'
  [EPERM]='Operation not permitted'
  [EROFS]='Read-only file system'
  [SQLITE_BUSY]='database is locked'
)

# refused ERRNO COMMAND...
refused() {
  local output
  if output=$("${@:2}" 2>&1); then
    fail "${*:2}: succeeded, and should give $1"
  fi
  [[ $output == *"${messages[$1]}"* ]] || fail "${*:2}: should give $1, not: $output"
}

# Commands for `refused`, where a redirection will not do, or mv(1) would answer for the kernel.
read_from() {
  : <"$1"
}

write_to() {
  : >>"$1"
}

rename_call() {
  perl -e 'rename $ARGV[0], $ARGV[1] or die "$!\n"' "$1" "$2"
}

# Hands the server whatever the kernel still caches, before a look through the witness.
write_back() {
  sync -f .
}

# All that a faithful copy keeps, but for the contents.
describe_tree() {
  find "$1" -mindepth 1 -printf '%P %y %m %Ts %l' \( -type f -printf ' %s' -o -true \) \
    -printf '\n' | sort
}

# same_tree ORIGINAL COPY
same_tree() {
  local original copy
  diff -r --no-dereference "$1" "$2"
  original=$(describe_tree "$1")
  copy=$(describe_tree "$2")
  [[ $original == "$copy" ]] || fail "$(diff <(echo "$original") <(echo "$copy"))"
}
