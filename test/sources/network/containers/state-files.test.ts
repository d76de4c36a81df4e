import { describe, expect, it } from 'vitest';
import { containerInCgroups } from '../../../../src/sources/network/containers/owner.ts';
import { readContainers } from '../../../../src/sources/network/containers/state-files.ts';
import { scratchFolder } from '../../../support/scratch.ts';
import { writeState } from '../live/support.ts';

const id = '0123456789abcdef'.repeat(4);
const DOCKER = { ID: id, Name: '/web', State: { Running: true, Pid: 42 } };
const STORE = 'var/lib/containers/storage/overlay-containers';
const TASKS = 'run/containerd/io.containerd.runtime.v2.task';

function read(files: Record<string, unknown>) {
  const root = scratchFolder();
  writeState(root, files);
  return readContainers({ DEVCAP_STATE_ROOT: root, HOME: `${root}/home`, XDG_RUNTIME_DIR: `${root}/user` });
}

describe('state files', () => {
  const docker = { runtime: 'docker', id, names: ['web'], pid: 42 };
  const podman = { runtime: 'podman', id, names: ['db'], pid: 7 };

  it.each([
    ['Docker', { [`var/lib/docker/containers/${id}/config.v2.json`]: DOCKER }, docker],
    ['rootless Docker', { [`home/.local/share/docker/containers/${id}/config.v2.json`]: DOCKER }, docker],
    [
      'Docker with its own data-root',
      { 'etc/docker/daemon.json': { 'data-root': '/srv/d' }, [`srv/d/containers/${id}/config.v2.json`]: DOCKER },
      docker,
    ],
    [
      'Docker, for a container that has stopped',
      { [`var/lib/docker/containers/${id}/config.v2.json`]: { ...DOCKER, State: { Running: false, Pid: 42 } } },
      { ...docker, pid: undefined },
    ],
    [
      'Podman',
      {
        [`${STORE}/containers.json`]: [{ id, names: ['db'] }],
        [`run/containers/storage/overlay-containers/${id}/userdata/pidfile`]: '7',
      },
      podman,
    ],
    [
      'rootless Podman',
      {
        'home/.local/share/containers/storage/vfs-containers/volatile-containers.json': [{ id, names: ['db'] }],
        [`user/containers/vfs-containers/${id}/userdata/pidfile`]: '7\n',
      },
      podman,
    ],
    [
      'CRI-O',
      {
        [`${STORE}/containers.json`]: [{ id, names: ['k8s_POD'] }],
        [`${STORE}/${id}/userdata/config.json`]: {
          annotations: { 'io.kubernetes.pod.namespace': 'shop', 'io.kubernetes.pod.name': 'cart-1' },
        },
      },
      { runtime: 'kubernetes', id, names: ['cart-1', 'shop/cart-1', 'k8s_POD'] },
    ],
    [
      'ctr',
      { [`${TASKS}/default/redis/init.pid`]: '9' },
      { runtime: 'containerd', id: 'redis', names: ['redis'], pid: 9 },
    ],
    [
      'nerdctl',
      { [`${TASKS}/default/${id}/config.json`]: { annotations: { 'nerdctl/name': 'cache' } } },
      { runtime: 'containerd', id, names: ['cache'] },
    ],
    [
      'Kubernetes on containerd',
      {
        [`${TASKS}/k8s.io/${id}/config.json`]: {
          annotations: {
            'io.kubernetes.cri.sandbox-namespace': 'shop',
            'io.kubernetes.cri.sandbox-name': 'cart-1',
            'io.kubernetes.cri.container-name': 'app',
          },
        },
      },
      { runtime: 'kubernetes', id, names: ['cart-1', 'shop/cart-1', 'app', '0123456789ab'] },
    ],
  ])('reads those of %s', (_, files, container) => expect(read(files)).toEqual([container]));

  it.each(['', '{"Name": "/cut', 'null', '[null, 7, {"id": 1, "names": null}]', '{"Name": {}}'])(
    'passes over a file that holds %j',
    (text) => {
      const files = { [`var/lib/docker/containers/${id}/config.v2.json`]: text, [`${STORE}/containers.json`]: text };
      expect(read(files)).toEqual([]);
    },
  );
});

describe('cgroups', () => {
  it.each([
    [`0::/system.slice/docker-${id}.scope`, 'docker'],
    [`4:memory:/docker/${id}\n0::/`, 'docker'],
    [`0::/user.slice/user-1000.slice/user@1000.service/user.slice/libpod-${id}.scope/container`, 'podman'],
    [`0::/system.slice/nerdctl-${id}.scope`, 'containerd'],
    [`0::/kubepods.slice/kubepods-pod12_34.slice/cri-containerd-${id}.scope`, 'kubernetes'],
    [`0::/kubepods/burstable/pod12-34/${id}`, 'kubernetes'],
    [`0::/machine.slice/libpod-conmon-${id}.scope`, undefined],
    ['0::/user.slice/user-1000.slice/session-2.scope', undefined],
  ])('tells the runtime of %s', (cgroups, runtime) => {
    expect(containerInCgroups(`${cgroups}\n`, [])).toEqual(runtime && { runtime, id, names: ['0123456789ab'] });
  });

  it.each([`0::/docker/${id}\n`, `0::/default/${id}\n`])('finds the record for %j', (cgroups) => {
    const known = [id.replace('0', 'f'), id].map((each) => ({ runtime: 'docker', id: each, names: ['web'] }));
    expect(containerInCgroups(cgroups, known)).toBe(known[1]);
  });
});
