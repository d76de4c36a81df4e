// Real container engines in a box: `const box = await Box.create(...engineLayers()); await startDocker(box)`.
import { BOX_NEEDS, type Box } from './box.ts';
import { cached, debianLayer } from './cache.ts';

export const ENGINE_NEEDS = [...BOX_NEEDS, 'tcpdump'];
/** BusyBox, which sleeps unless it is given a command. `httpd -f -h /www` serves a page. */
export const IMAGE = 'localhost/busybox:1';
/** The same with tcpdump. */
export const TCPDUMP_IMAGE = 'localhost/tcpdump:1';
export const DOCKER_GATEWAY = '203.0.113.1';
/** The gateway of containerd's containers and of pods. */
export const CNI_GATEWAY = '198.51.100.1';

const PACKAGES = `docker.io podman containerd runc crun slirp4netns netavark containernetworking-plugins iptables uidmap
  busybox-static`.split(/\s+/);

const BUILD_IMAGES = `
  mkdir -p etc usr/{sbin,share/images} root/{bin,etc,tmp,proc,sys,dev,www,usr,run}
  for tool in ip{,6}tables{,-save,-restore}; do ln -s xtables-nft-multi usr/sbin/$tool; done
  pack() {
    tar -C root -cf layer.tar .
    printf '{"architecture":"%s","os":"linux","config":{"Env":["PATH=/bin"],"Cmd":["sleep","3000"]},
      "rootfs":{"type":"layers","diff_ids":["sha256:%.64s"]}}' $(dpkg --print-architecture) "$(sha256sum <layer.tar)" >config.json
    printf '[{"Config":"config.json","RepoTags":["localhost/%s:1"],"Layers":["layer.tar"]}]' $1 >manifest.json
    tar --remove-files -cf usr/share/images/$1.tar manifest.json config.json layer.tar
  }
  cp "$1/usr/bin/busybox" root/bin/
  for tool in $(root/bin/busybox --list); do [ -e root/bin/$tool ] || ln -s busybox root/bin/$tool; done
  echo hello >root/www/index.html
  printf 'root:x:0:0::/:/bin/sh\\ntcpdump:x:99:99::/:/bin/false\\n' >root/etc/passwd
  echo root:x:0: >root/etc/group
  pack busybox
  tcpdump=$(PATH=$PATH:/usr/sbin command -v tcpdump)
  cp $tcpdump root/bin/
  cp --dereference --parents $(ldd $tcpdump | grep -o '/[^ ]*') root/
  pack tcpdump
  rm -r root`;

const archive = (name = 'busybox') => `/usr/share/images/${name}.tar`;

/** The engines, and the two images. */
export function engineLayers() {
  const engines = debianLayer(...PACKAGES);
  return [engines.then((folder) => cached('images', BUILD_IMAGES, folder)), engines];
}

/** Members of the group `docker` may use it. Gives the daemon's PID. */
export async function startDocker(box: Box, ...flags: string[]) {
  await box.sh('grep -q ^docker: /etc/group || echo docker:x:1499: >>/etc/group');
  const pid = await box.daemon('dockerd', ['dockerd', `--bip=${DOCKER_GATEWAY}/24`, '--oom-score-adjust=0', ...flags]);
  await box.until('docker version');
  await box.sh('docker load --input "$1"', archive());
  return pid;
}

/** With `user`, from `box.addUser`, it is rootless. Gives the words that run podman. */
export async function startPodman(box: Box, user: string[] = []) {
  // It asks for no limit that takes CAP_SYS_RESOURCE or a cgroup controller, which a test machine may lack.
  box.write(
    '/etc/containers/containers.conf',
    `containers = { default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"], pids_limit = 0 }
     engine = { runtime = "runc", cgroup_manager = "cgroupfs", events_logger = "file" }
     network = { network_backend = "netavark" }`,
  );
  const podman = [...user, 'podman', '--log-level=error', ...(user.length > 0 ? ['--runtime=crun'] : [])];
  await box.sh('"$@"', ...podman, 'load', '--input', archive());
  return podman;
}

/** Both images are in containerd's `namespace`. Run one with `ctr run --detach --null-io --cpu-shares 0 --cni`. */
export async function startContainerd(box: Box, namespace = 'default') {
  const ipam = { type: 'host-local', subnet: `${CNI_GATEWAY.replace(/1$/, '0')}/24`, routes: [{ dst: '0.0.0.0/0' }] };
  await box.sh('mkdir -p /opt/cni; ln -sfn /usr/lib/cni /opt/cni/bin; rm -f /etc/cni/net.d/*');
  box.write('/etc/cni/net.d/10-lab.conflist', {
    cniVersion: '1.0.0',
    name: 'lab',
    plugins: [{ type: 'bridge', bridge: 'cni0', isGateway: true, ipam }],
  });
  box.write(
    '/etc/containerd/config.toml',
    `version = 2
     [plugins."io.containerd.grpc.v1.cri"]
     sandbox_image = "${IMAGE}"
     restrict_oom_score_adj = true
     disable_apparmor = true
     disable_cgroup = true`,
  );
  await box.daemon('containerd', ['containerd']);
  await box.until('test -S /run/containerd/containerd.sock');
  for (const name of ['busybox', 'tcpdump']) await box.sh('ctr -n "$1" image import "$2"', namespace, archive(name));
}
