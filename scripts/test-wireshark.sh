#!/bin/sh
# `npm run test:wireshark FOLDER`: the tests that drive tshark, against the one in Debian unstable, as root and as a
# user. FOLDER is a Debian root, which is made if it does not exist. It needs root, and debootstrap for that.
set -eu
root=$(realpath -m "${1:?usage: npm run test:wireshark FOLDER}")
checkout=$(realpath "$(dirname "$0")/..")

if [ ! -x "$root/usr/bin/tshark" ]; then
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' | grep -v security | head -n 1)
  # debootstrap cannot resolve virtual packages, and libre2 is behind one.
  debootstrap --variant=minbase --include=tshark,libre2-11,iproute2,tcpdump,lua5.2,lua5.4 sid "$root" "$mirror"
fi

if [ -z "${DEVCAP_IN_NAMESPACE:-}" ]; then
  (cd "$checkout" && npm run --silent build)
  DEVCAP_IN_NAMESPACE=1 exec unshare --mount --net "$0" "$root"
fi

# A new root and not a chroot, in which the kernel would refuse the user namespaces that some tests make.
mount --bind "$root" "$root"
mount -t tmpfs tmp "$root/tmp"
mkdir "$root/tmp/devcap" "$root/tmp/bin" "$root/tmp/old"
tar -C "$checkout" --dereference --exclude=.git --exclude=.bin -c . | tar -C "$root/tmp/devcap" -x
cp "$(command -v node)" "$root/tmp/bin"
for folder in dev proc sys; do mount --rbind "/$folder" "$root/$folder"; done
cd "$root"
pivot_root . tmp/old
umount --lazy /tmp/old
cd /tmp/devcap
unset NODE_EXTRA_CA_CERTS
export PATH=/tmp/bin:/usr/sbin:/usr/bin HOME=/tmp/devcap
ip link set lo up

tests=$(grep -rlE 'support/tshark|extcap/' test --include='*.test.ts')
tshark --version | head -n 1
status=0
echo "== as root"
node node_modules/vitest/vitest.mjs run $tests || status=1
echo "== as a user"
chown -R nobody .
setpriv --reuid=65534 --regid=65534 --clear-groups node node_modules/vitest/vitest.mjs run $tests || status=1
exit $status
