# shellcheck shell=bash
# The v9fs targets: one of Debian's kernels under QEMU, which needs neither root nor KVM. The guest
# has no network. It sees this machine's files read-only, and reaches the server's sockets through
# virtio serial ports. Runs as a job of run.sh, which sets these variables.
# shellcheck disable=SC2154

# In the order of loading. A kernel may have some of them built in.
guest_modules=(virtio_ring virtio virtio_pci_modern_dev virtio_pci_legacy_dev virtio_pci
  virtio_console netfs fscache 9pnet 9pnet_fd 9pnet_virtio 9p)
guest_seconds=1800

# fetch_kernel SERIES DIRECTORY: unpacks the package without installing it.
fetch_kernel() {
  local package module found number=10 unpacked=$work/kernel
  package=$(apt-cache search --names-only "^linux-image-${1/./\\.}\.[0-9][^-]*(-[0-9]+)?-amd64$" |
    cut -d ' ' -f 1 | sort -V | tail -n 1)
  if [[ -z $package ]]; then
    echo "apt knows no Linux $1 for amd64; run apt-get update, on Debian 12"
    return 1
  fi
  echo "fetching $package into $2"
  mkdir -p "$unpacked/modules" "${2%/*}"
  (cd "$work" && timeout 600 apt-get download "$package") >"$work/apt.log" 2>&1
  dpkg-deb --extract "$work"/*.deb "$work/package"
  for module in "${guest_modules[@]}"; do
    found=$(find "$work/package" -name "$module.ko" -o -name "$module.ko.xz")
    if [[ -n $found ]]; then
      xz -dcf "$found" >"$unpacked/modules/$number-$module.ko"
      number=$((number + 1))
    fi
  done
  mv "$work"/package/boot/vmlinuz-* "$unpacked/vmlinuz"
  mv -T "$unpacked" "$2"
}

# add_port NAME BACKEND
add_port() {
  ports+=(-chardev "$2,id=$1" -device "virtserialport,chardev=$1,name=$1")
}

# add_mount NAME SOCKET OPTIONS
add_mount() {
  add_port "$1" "socket,path=$2"
  echo "$1 $3" >>"$work/initrd/mounts"
}

# Mounts the server in one way, with an uncached witness beside it, and has the suite run there.
add_way() {
  local way=$1 socket=$FOSSILFS_DIR/9p options='' extras=''
  case $way in
    mmap | loose) extras=,cache=$way,posixacl ;;
    9p2000) socket=$work/plain options=",version=9p2000,uname=$(id -un)" ;;
  esac
  add_mount "top-$way" "$socket" "$options$extras"
  add_mount "witness-$way" "$socket" "$options"
  echo "${here@Q}/suite.sh $name/$way v9fs-$way \$TMPDIR/{top,witness}-$way ${cases[*]}" \
    >>"$work/initrd/commands"
}

# target_guest SERIES WAYS
target_guest() {
  local kernel=${XDG_CACHE_HOME:-$HOME/.cache}/fossilfs/linux-$1 ports=() way
  if [[ ! -d $kernel ]]; then
    fetch_kernel "$1" "$kernel"
  fi
  start_server
  mkdir -p "$work/guest" "$work"/initrd/{bin,dev,proc,sys,host}
  cp -r "$kernel/modules" "$work/initrd"
  cp /bin/busybox "$work/initrd/bin"
  cp "$here/guest_init.sh" "$work/initrd/init"
  echo "$work/guest" >"$work/initrd/scratch"
  declare -p FIXTURES "${!CASE_@}" "${!PJDFSTEST@}" >"$work/initrd/commands"
  if [[ $2 == *9p2000* ]]; then
    listen_for_plain_clients
  fi
  for way in $2; do
    add_way "$way"
  done
  add_port output file,path=/dev/stdout
  add_port status "file,path=$work/status"
  add_port console "socket,path=$FOSSILFS_DIR/cons"
  (cd "$work/initrd" && find . | cpio --quiet -o -H newc) >"$work/initrd.cpio"

  interruptibly timeout -k 5 $((guest_seconds + ${CASE_SECONDS:-0})) qemu-system-x86_64 \
    -accel tcg -m 1024 -nodefaults -display none -no-reboot -serial "file:$work/kernel.log" \
    -kernel "$kernel/vmlinuz" -initrd "$work/initrd.cpio" \
    -append 'console=ttyS0 quiet panic=-1 mitigations=off norandmaps init_on_alloc=0' \
    -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
    -device virtio-serial-pci "${ports[@]}"
  [[ $(<"$work/status") == finished ]]
  stop_and_check
}
