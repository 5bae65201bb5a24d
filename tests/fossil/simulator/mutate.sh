#!/usr/bin/env bash
# Shows that the simulators can fail: takes each barrier, each rule of ordering and each pin out of
# the code in turn, has a transaction's body break its rule, and expects one to notice.
# Run it after ./run test.
#
#   mutate.sh [BUILD_DIRECTORY [START_OF_NAMES]]
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../../.." && pwd)
build=$(realpath "${1:-$root/build}")
only=${2:-}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
missed=0
declare -A sound_folders

copy_folder() {
  rm -rf "${scratch:?}"/*
  mkdir -p "$scratch/$1"
  cp "$root/$1"/*.cpp "$scratch/$1"
}

# The whole folder is compiled again, and linked ahead of the real one.
link_copy() {
  local link
  printf '#include "%s"\n' "$scratch/$1"/*.cpp >"$scratch/unit.cpp"
  c++ -std=c++20 -O1 -w -I "$scratch" -I "$root" -c "$scratch/unit.cpp" -o "$scratch/unit.o"
  link=$(ninja -C "$build" -t commands fossil_tests | tail -n 1)
  (cd "$build" && eval "${link/ -o tests\/fossil_tests/ $scratch/unit.o -o $scratch/tests}")
}

# simulate SEEDS
simulate() {
  FOSSILFS_SEEDS=$1 "$scratch/tests" --test-case="$test_case" --abort-after=1 >"$scratch/log" 2>&1
}

# Or a copy that fails for any other reason would count as caught.
require_copy_passes() {
  if [[ -n ${sound_folders[$test_case$1]:-} ]]; then
    return
  fi
  copy_folder "$1"
  link_copy "$1"
  if ! simulate 1-1; then
    echo "$1 fails even unchanged: $(tail -n 20 "$scratch/log")"
    exit 1
  fi
  sound_folders[$test_case$1]=yes
}

# mutate NAME FILE SED_SCRIPT
mutate() {
  local name=$1 file=$2 folder=${2%/*}
  if [[ $name != "$only"* ]]; then
    return
  fi
  require_copy_passes "$folder"
  copy_folder "$folder"
  sed -E -i "$3" "$scratch/$file"
  if cmp -s "$root/$file" "$scratch/$file"; then
    echo "$name: the code has changed; mend this script"
    exit 1
  fi
  link_copy "$folder"
  if simulate "${FOSSILFS_SEEDS:-$seeds}"; then
    echo "MISSED $name"
    missed=1
  else
    echo "caught $name: $(grep -aoEm 1 '(seed|block) .*' "$scratch/log" | cut -c 1-100)"
  fi
}

without_barrier() {
  echo "s/write_wave\(waves.$1\);/for (auto\& [p, b] : waves.$1) device_.write(layout_.offset_of(p), b.view());/"
}

cmake --build "$build" --target fossil_tests >&2

test_case='power cuts*' seeds=1-30
journal=fossil/cache/journal.cpp
mutate commit-barrier $journal '/used_bytes_, bytes\);/{n;d}'
mutate allocation-barrier $journal "$(without_barrier allocations)"
mutate overwrite-barrier $journal "$(without_barrier overwrites)"
mutate release-barrier $journal "$(without_barrier releases)"
mutate anchor-barrier $journal '/write_copy\(device_, copy\);/{n;d}'
mutate recovery-barrier $journal 's/std::exchange\(recovered_, false\)/false/'
mutate vouchers $journal 's/!vouchers_match\(records.back\(\), bad_sector\)/false/'
mutate releases-come-last $journal 's/if \(is_free\(in_place, offset\)\)/if (true)/'
mutate new-blocks-come-first $journal 's/is_new \? waves.allocations/is_new ? waves.releases/'
mutate freed-images-stay-out $journal 's/!is_free\(images_.at\(label.page\), label.offset\)/true/'
mutate quarantine fossil/cache/write_buffer.cpp 's/quarantine_.insert\(address\);/allocation_cursor_ = Address{0};/'
mutate unlink-before-freeing fossil/tree/block_freer.cpp '/volume_.checkpoint\(\);/d'
mutate venti-before-patches fossil/archiver/uploader.cpp '/venti_.sync\(\);/d'
mutate venti-before-score fossil/archiver/archiver.cpp '/root.encode/,/record\(/{/venti_.sync/d}'
mutate store-barrier venti/store/engine/appender.cpp '/device.barrier\(\);/d'

test_case='the life*' seeds=1-10
mutate body-that-runs-again fossil/snapshot/snapshots.cpp '/^    here.clear\(\);/d'

test_case='the life*' seeds=1-600
pin=fossil/pin/disk_pin.cpp
mutate pin-of-new-disk fossil/filesystem/format.cpp '/^  if \(archive\) \{/s/archive/false/'
mutate pin-before-restore fossil/history/restorer.cpp '/pin.renew\(\);/d; /pin.become_sentinel/d'
mutate pin-before-sending $pin 's/publish\(standing, venti::Pin::State::sending,/return; &/; s/if \(confirmed_disconnects_ == .*/if (true) {/'
mutate pin-after-archive fossil/archiver/archiver.cpp '/pin_.renew\(\);/d'
mutate pin-after-dropping $pin 's/\(may_shrink_ &&/(false \&\&/'
mutate pin-of-copy $pin 's/\(state.file != file_/(false/'
mutate pin-after-rollback $pin 's/\(venti::has_serial/(false \&\& venti::has_serial/'
mutate pin-of-snapshots fossil/pin/venti_pointers.cpp 's/Follows::all_snapshots\);/Follows::archives);/'

# It takes more steps in a row than chance brings together.
test_case='a waiting archive pins*'
mutate pin-of-waiting-archive fossil/pin/venti_pointers.cpp '/tops.waiting.push_back/d'
exit $missed
