// What a guest boots from, unpacked from Debian's packages.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/run.ts';
import { cached } from './cache.ts';

/** `foreign ARCH` turns apt to Debian 13 for that architecture, with a state of its own in ./apt. Debian 12's Node is too old. */
const FOREIGN = `
  foreign() {
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sort -u | sed -n 1p)
    mkdir -p apt/{lists,archives}/partial apt/none
    touch apt/status
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >apt/sources.list
    echo "APT { Architecture $1; Architectures \\"$1\\"; Sandbox::User root; }; Acquire::Languages none;
      Dir::State \\"$PWD/apt\\"; Dir::State::status \\"$PWD/apt/status\\"; Dir::Cache \\"$PWD/apt\\";
      Dir::Etc::sourcelist \\"$PWD/apt/sources.list\\"; Dir::Etc::sourceparts \\"$PWD/apt/none\\";" >apt/conf
    export APT_CONFIG=$PWD/apt/conf
    apt-get -qq update
  }`;

/** Its kmod is for this machine, and its busybox for the guest. */
const KERNEL = `${FOREIGN}
  download() {
    apt-get -qq download kmod
    [ $1 = amd64 ] || foreign $1
    apt-get -qq download busybox-static $(apt-cache depends linux-image-$1 | awk '/Depends: linux-image/ { print $2 }')
    ls linux-image*.deb
  }
  (download $1) || { apt-get -qq update; rm -rf apt; download $1; }
  for deb in *.deb; do dpkg-deb --extract "$deb" files; done
  mkdir bin
  cp $(find files -type f -name kmod -path '*bin/*' -o -type f -name busybox -path '*bin/*') bin/
  for tool in modprobe depmod rmmod; do ln -s kmod bin/$tool; done
  mkdir lib
  mv files/lib/modules lib/ || mv files/usr/lib/modules lib/
  bin/depmod --basedir . $(ls lib/modules)
  if [ $1 = amd64 ]; then
    # QEMU boots the plain ELF file, which saves unpacking it under emulation.
    start=$(LC_ALL=C grep -obUaP '\\xfd7zXZ\\x00' files/boot/vmlinuz-* | awk -F: 'NR == 1 { print $1 }')
    tail -c +$((start + 1)) files/boot/vmlinuz-* | xz --decompress --single-stream >vmlinux
  else
    mv files/boot/vmlinuz-* vmlinux
  fi
  rm -rf apt files *.deb`;

const INITRD = `
  mkdir -p tree/bin tree/modules
  cp "$1/bin/busybox" tree/bin/
  printf %s "$2" >tree/init
  chmod +x tree/init
  "$1/bin/modprobe" --dirname "$1" --set-version $(ls "$1/lib/modules") --all --show-depends \\
    virtio_pci virtio_console 9pnet_virtio 9p overlay | awk '$1 == "insmod" && !seen[$2]++ { print 100 + NR, $2 }' |
    while read -r order module; do xz --decompress --stdout --force "$module" >tree/modules/$order.ko; done
  (cd tree && find . | cpio --quiet --create --format=newc) >initrd
  rm -r tree`;

/** The kernel's folder, and QEMU's arguments that boot it. */
export async function bootFiles(arch: 'amd64' | 'arm64') {
  const kernel = await cached('kernel', KERNEL, arch);
  const init = readFileSync(join(ROOT, 'test/lab/support/guest-init.sh'), 'utf8');
  const initrd = await cached('initrd', INITRD, kernel, init);
  return { kernel, args: ['-kernel', `${kernel}/vmlinux`, '-initrd', `${initrd}/initrd`] };
}

const USERLAND = `${FOREIGN}
  unpack() {
    for deb in apt/archives/*.deb; do dpkg-deb --fsys-tarfile "$deb" | tar --extract --keep-directory-symlink -C $1; done
    rm -r apt
  }
  mkdir -p usr/{bin,sbin,lib} proc sys dev run root devcap modules armhf
  ln -s usr/{bin,sbin,lib} .
  install -d -m 1777 tmp
  (foreign armhf; cd apt/archives; apt-get -qq download busybox-static)
  unpack armhf
  (foreign $1; apt-get -qq install --yes --download-only --no-install-recommends $3)
  unpack .
  rm -rf usr/share/{doc,man,locale}
  # What the packages' own scripts would have done.
  for file in passwd group; do cp usr/share/base-passwd/$file.master etc/$file; done
  ln -s mawk usr/bin/awk
  mv armhf/usr/bin/busybox usr/bin/busybox32
  tar --extract --file "$(npm pack --silent "$2")"
  mv package koffi
  rm -r armhf *.tgz`;

const ARM_PACKAGES = `base-passwd bash bindfs coreutils dash findutils fuse3 grep iproute2 iputils-ping kmod libcap2-bin mawk
  mount nodejs perl-base sed socat tshark util-linux`;

export type Userland = 'arm64' | 'armhf';

/** A root folder. Beside the packages it has `busybox32`, a 32-bit program, and in /koffi the package that npm would add. */
export function armUserland(userland: Userland) {
  const { optionalDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  return cached(userland, USERLAND, userland, `${koffiPackage(userland)}@${optionalDependencies.koffi}`, ARM_PACKAGES);
}

export const koffiPackage = (userland: Userland) => `@koromix/koffi-linux-${userland === 'armhf' ? 'arm' : userland}`;
