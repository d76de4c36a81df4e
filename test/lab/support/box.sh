#!/bin/bash
# box.sh CGROUP NODE CHECKOUT LAYER...: a throw-away host, which lasts until the end of standard input.
# It has namespaces of its own, its state on tmpfs, and no way to the machine's network, devices or kernel settings.
# /tmp is the machine's. Each layer's usr and etc are laid over the machine's.
set -eu
cgroup=$1

if [ $$ != 1 ]; then
  mkdir "$cgroup"
  trap 'for _ in {1..50}; do find "$cgroup" -depth -type d -exec rmdir {} + 2>/dev/null && break; sleep 0.1; done' EXIT
  (
    echo 0 >"$cgroup/cgroup.procs"
    exec unshare --net --mount --pid --uts --ipc --cgroup --fork --kill-child --mount-proc bash "$0" "$@"
  )
  exit
fi

node=$2 checkout=$3
shift 3
mount -t tmpfs -o mode=755 box /run
mkdir -p /run/lock /run/lab/{bin,devcap,home,etc,work,proc,dev/{pts,shm,net,mqueue}}
touch /run/lab/bin/node
mount --bind "$node" /run/lab/bin/node
mount --rbind "$checkout" /run/lab/devcap
mount -t overlay -o "lowerdir=$(printf '%s/usr:' "$@")/usr" box /usr
mount -t overlay -o "lowerdir=$(printf '%s/etc:' "$@")/etc,upperdir=/run/lab/etc,workdir=/run/lab/work" box /etc
for folder in /var/{lib,log,cache} /opt /home; do mount -t tmpfs -o mode=755 box $folder; done
mount -t tmpfs box /var/tmp

mount --bind /run/lab/dev /run/lab/dev
for device in null zero full random urandom tty; do cp -a /dev/$device /run/lab/dev/; done
mknod -m 666 /run/lab/dev/net/tun c 10 200
mount --move /run/lab/dev /dev
mount -t devpts -o newinstance,ptmxmode=666,gid=5 box /dev/pts
mount -t tmpfs box /dev/shm
ln -s pts/ptmx /proc/self/fd /dev/
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr

mount -t sysfs box /sys
mount -o remount,bind,ro /sys
mount -t cgroup2 box /sys/fs/cgroup
# A rootless engine may mount proc only while one exists with nothing mounted on it.
mount -t proc box /run/lab/proc
mount --bind /proc/sys /proc/sys
mount -o remount,bind,ro /proc/sys
mount --bind /run/lab/proc/sys/net /proc/sys/net
mount --make-rshared /

hostname box
rm -f /etc/hosts /etc/resolv.conf
echo '127.0.0.1 localhost box' >/etc/hosts
echo 'nameserver 127.0.0.1' >/etc/resolv.conf
ip link set lo up
ip link add uplink type bridge
ip address add 192.0.2.1/24 dev uplink
ip link set uplink up
exec catatonit -- sh -c 'echo ready; read -r _'
