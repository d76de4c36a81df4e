#!/bin/bash
# guest-tape.sh LAYER COMMAND...: runs QEMU beside tgt's virtual tape, which it reaches by iSCSI on loopback.
# Start it in new network, mount and PID namespaces, in the folder that is to hold the tape.
set -eu
libraries=$1/usr/lib/x86_64-linux-gnu
export LD_LIBRARY_PATH=$libraries QEMU_MODULE_DIR=$libraries/qemu PATH=$PATH:$1/usr/sbin
shift
ip link set lo up
mount -t tmpfs run /run

tgtimg --op new --device-type tape --barcode T1 --size 16 --type data --thin-provisioning --file tape.img >/dev/null
tgtd --foreground --iscsi portal=127.0.0.1:3260 >tgtd.log 2>&1 &
until tgtadm --op new --mode target --tid 1 --targetname iqn.2026-01.test:tape 2>/dev/null; do
  kill -0 $!
  sleep 0.1
done
tgtadm --op new --mode logicalunit --tid 1 --lun 1 --device-type tape --bstype ssc --backing-store "$PWD/tape.img"
tgtadm --op bind --mode target --tid 1 --initiator-address ALL
exec "$@"
