#!/usr/bin/env bash
# manual.sh PROGRAM TEMPLATE OUTPUT
# Makes a man page from a template whose line @COMMANDS@ stands for all that PROGRAM's --help says.
set -euo pipefail

program=$1
name=$(basename "$program")

# Turns one subcommand's --help into a subsection.
describe() {
  "$program" "$1" --help | sed 's/\\/\\e/g; s/-/\\-/g' | awk -v title="$name $1" '
    function flush() {
      if (term != "" && term !~ /\\-help$/) {
        printf ".TP\n.B %s\n\\&%s\n", term, meaning
      }
      term = ""
    }
    NR == 1 { summary = $0; next }
    /^Usage: / {
      sub(/^Usage: [^ ]+ [^ ]+ ?/, "")
      printf ".SS \"%s %s\"\n%s.\n", title, $0, summary
      next
    }
    /^Example:/ { flush(); in_example = 1; print ".PP\n.RS\n.EX"; next }
    in_example { sub(/^  /, ""); if ($0 != "") print "\\&" $0; next }
    /^  [^ ]/ {
      flush()
      term = meaning = substr($0, 3)
      sub(/  .*/, "", term)
      meaning = substr(meaning, length(term) + 1)
      sub(/^ +/, "", meaning)
      sub(/ ?REQUIRED/, "", term)
      gsub(/,/, ", ", term)
      next
    }
    /^   / { sub(/^ +/, ""); meaning = meaning $0 }
    END { print ".EE\n.RE" }'
}

{
  sed "/^@COMMANDS@$/,\$d; s/@VERSION@/$("$program" --version)/" "$2"
  for subcommand in $("$program" --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]\+\) .*/\1/p'); do
    describe "$subcommand"
  done
  sed '1,/^@COMMANDS@$/d' "$2"
} >"$3"
