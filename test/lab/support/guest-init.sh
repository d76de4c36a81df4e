#!/bin/busybox sh
# The guest's first process: see guest.ts. The kernel's command line gives it $modules, the folder that holds those.
/bin/busybox --install -s /bin
export PATH=/bin
for module in /modules/*; do insmod "$module"; done

nine_p=trans=virtio,version=9p2000.L,msize=512000
mkdir /host /changes /root
mount -t 9p -o $nine_p,ro,cache=loose host /host
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work root /root
cd /root || exit
mkdir -p out usr/lib/modules
mount -t 9p -o $nine_p out out
mount --bind ".$modules" usr/lib/modules
mount -t proc proc proc
mount -t sysfs sys sys
mount -t devtmpfs dev dev
mkdir dev/pts dev/shm
mount -t devpts -o ptmxmode=666 pts dev/pts
ln -s /proc/self/fd dev/fd
ip link set lo up

# Each line on the console names a job. Under chroot instead of switch_root, nothing could make a user namespace.
exec switch_root /root /bin/sh -c '
  exec <>/dev/hvc0 >&0 2>&0
  . /out/.jobs/environment
  cd /out
  stty raw -echo
  echo ready
  while read -r job; do
    (bash -e .jobs/$job </dev/null >.jobs/$job.out 2>.jobs/$job.err; echo "job $job: $?.") &
  done'
