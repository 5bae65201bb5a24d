# Completes fossilfs and venti. It asks the programs themselves, so it cannot go out of date.

# The words that a --help lists under one heading.
_fossilfs_listed() {
  local heading=$1
  shift
  "$@" --help 2>/dev/null | sed -n "/^$heading:/,/^\$/s/^  \([^ ]*\).*/\1/p" | tr ',' '\n'
}

# Sets the caller's `directory` to the -d that the line has, if any.
_fossilfs_directory() {
  local index
  for ((index = 2; index + 1 < COMP_CWORD; ++index)); do
    if [[ ${COMP_WORDS[index]} == -d || ${COMP_WORDS[index]} == --dir ]]; then
      directory=(-d "${COMP_WORDS[index + 1]/#\~/$HOME}")
    fi
  done
}

# Paths within the file system.
_fossilfs_paths() {
  local parent=${2%/*} name
  while IFS= read -r name; do
    if [[ $parent/$name == "$2"* ]]; then
      COMPREPLY+=("$parent/$name")
    fi
  done < <(timeout 2 "$1" ls "${directory[@]}" "$parent/" 2>/dev/null)
  if ((${#COMPREPLY[@]} > 0)); then
    compopt -o filenames -o nospace 2>/dev/null
  fi
}

_fossilfs() {
  local program=${1/#\~/$HOME} word=$2 previous=$3 subcommand=${COMP_WORDS[1]}
  local words='' directory=()
  COMPREPLY=()
  _fossilfs_directory
  if ((COMP_CWORD == 1)); then
    words="$(_fossilfs_listed Subcommands "$program") --help --version"
  elif [[ $word == -* ]]; then
    words=$(_fossilfs_listed Options "$program" "$subcommand")
  elif [[ $previous == --durability ]]; then
    words='relaxed normal strict'
  elif [[ $previous == -d || $previous == --dir ]]; then
    return
  elif [[ $word == /* && $subcommand =~ ^(ls|cat|put|get|history|diff|restore|forget|con)$ ]]; then
    _fossilfs_paths "$program" "$word"
    return
  elif [[ $subcommand == con ]] && ((COMP_CWORD == 2 + ${#directory[@]})); then
    words=$(timeout 2 "$program" con "${directory[@]}" help 2>/dev/null |
      sed -n 's/^[[:space:]]*\([a-z0-9]\+\)  .*/\1/p')
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _fossilfs fossilfs venti
