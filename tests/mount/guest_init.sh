#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process: makes the mounts in /mounts, and runs /commands among the host's files.
# If it fails, the kernel panics and QEMU exits with no status written.
set -eu

# The device of the serial port with this name.
port() {
  local found tries=100
  until found=$(grep -lsx "$1" /sys/class/virtio-ports/*/name); do
    [ $((tries -= 1)) -gt 0 ]
    sleep 0.1
  done
  found=${found%/name}
  echo "/dev/${found##*/}"
}

# attach NAME OPTIONS. v9fs cannot read a serial port itself, so two pipes stand between them.
attach() {
  mkfifo "/$1.replies" "/$1.requests"
  mkdir "/host$scratch/$1"
  {
    cat <&3 >"/$1.replies" &
    cat "/$1.requests" >&3 &
  } 3<>"$(port "$1")"
  mount -t 9p -o "trans=fd,rfdno=3,wfdno=4$2" fossilfs "/host$scratch/$1" \
    3<"/$1.replies" 4>"/$1.requests"
}

/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
ln -s /proc/self/fd /dev/fd
for module in /modules/*.ko; do
  insmod "$module"
done
exec >"$(port output)" 2>&1

mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
for directory in dev proc sys; do
  mount -o bind "/$directory" "/host/$directory"
done
read -r scratch </scratch
mount -t tmpfs tmp "/host$scratch"
while read -r name options; do
  attach "$name" "$options"
done </mounts

env TMPDIR="$scratch" CONSOLE_PORT="$(port console)" PATH=/usr/sbin:/usr/bin:/sbin:/bin \
  chroot /host /bin/bash -ec "$(cat /commands)" </dev/null
while read -r name options; do
  umount "/host$scratch/$name"
done </mounts
echo finished >"$(port status)"
poweroff -f
