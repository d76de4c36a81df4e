import { execFileSync, spawn } from 'node:child_process';
import { describe, expect, it, onTestFinished } from 'vitest';
import { processStat } from '../../../../src/linux/processes.ts';
import { containerInCgroups } from '../../../../src/sources/network/containers/cgroups.ts';
import { readRecords } from '../../../../src/sources/network/containers/daemons.ts';
import { statePlaces, usualStores } from '../../../../src/sources/network/containers/state-files.ts';
import { scratchFolder } from '../../../support/scratch.ts';
import { writeState } from '../live/support.ts';

const id = '0123456789abcdef'.repeat(4);
const DOCKER = { ID: id, Name: '/web', State: { Running: true, Pid: 42 } };
const CONFIG = `containers/${id}/config.v2.json`;
const STORE = 'var/lib/containers/storage/overlay-containers';
const RUN_STORE = 'run/containers/storage/overlay-containers';
const TASKS = 'containerd/io.containerd.runtime.v2.task';
const POD = {
  annotations: {
    'io.kubernetes.cri.sandbox-namespace': 'shop',
    'io.kubernetes.cri.sandbox-name': 'cart-1',
    'io.kubernetes.cri.container-name': 'app',
  },
};

function read(files: Record<string, unknown>, root = scratchFolder()) {
  writeState(root, files);
  const places = statePlaces({ DEVCAP_STATE_ROOT: root, HOME: `${root}/home`, XDG_RUNTIME_DIR: `${root}/user` });
  return readRecords([], usualStores(places)).files.map(({ recordedAt: _, ...container }) => container);
}

describe('state files', () => {
  const docker = { runtime: 'docker', id, name: 'web', pid: 42 };
  const podman = { runtime: 'podman', id, name: 'db', pid: 7 };
  const db = [{ id, names: ['db'] }];
  const pod = { runtime: 'kubernetes', id, pod: { name: 'cart-1', namespace: 'shop' }, service: 'app' };

  it("finds a rootless dockerd's files by its own variables, also with = in a path", () => {
    const home = `${scratchFolder()}/uid=7`;
    writeState(home, { [`.local/share/docker/${CONFIG}`]: DOCKER });
    const daemon = spawn('/bin/sleep', ['60'], { env: { ROOTLESSKIT_STATE_DIR: '/', HOME: home } });
    onTestFinished(() => void daemon.kill());
    expect(readRecords([{ ...processStat(daemon.pid), name: 'dockerd' }], []).files).toMatchObject([{ name: 'web' }]);
  });

  it.each([
    ['Docker', { [`var/lib/docker/${CONFIG}`]: DOCKER }, docker],
    ['Docker with user remapping', { [`var/lib/docker/231072.231072/${CONFIG}`]: DOCKER }, docker],
    ['rootless Docker', { [`home/.local/share/docker/${CONFIG}`]: DOCKER }, docker],
    [
      'Docker with its own data-root',
      { 'etc/docker/daemon.json': { 'data-root': '/srv/d' }, [`srv/d/${CONFIG}`]: DOCKER },
      docker,
    ],
    [
      'Docker, for a container that has stopped',
      { [`var/lib/docker/${CONFIG}`]: { ...DOCKER, State: { Running: false, Pid: 42 } } },
      { ...docker, pid: undefined },
    ],
    ['Podman', { [`${STORE}/containers.json`]: db, [`${RUN_STORE}/${id}/userdata/pidfile`]: '7' }, podman],
    [
      'Podman with a transient store',
      {
        [`${STORE}/lock`]: '',
        [`${RUN_STORE}/volatile-containers.json`]: db,
        [`${RUN_STORE}/${id}/userdata/pidfile`]: '7',
      },
      podman,
    ],
    [
      'rootless Podman with its own graphroot',
      {
        'home/.config/containers/storage.conf': '[storage]\ngraphroot = "$HOME/big"\n',
        'home/big/vfs-containers/volatile-containers.json': db,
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
      { ...pod, name: 'k8s_POD', service: undefined },
    ],
    ['ctr', { [`run/${TASKS}/default/redis/init.pid`]: '9' }, { runtime: 'containerd', id: 'redis', pid: 9 }],
    [
      'nerdctl',
      { [`run/${TASKS}/default/${id}/config.json`]: { annotations: { 'nerdctl/name': 'cache' } } },
      { runtime: 'containerd', id, name: 'cache' },
    ],
    ['k3s', { [`run/k3s/${TASKS}/k8s.io/${id}/config.json`]: POD }, pod],
    ['k0s', { [`run/k0s/${TASKS}/k8s.io/${id}/config.json`]: POD }, pod],
    ['MicroK8s', { [`var/snap/microk8s/common/run/${TASKS}/k8s.io/${id}/config.json`]: POD }, pod],
  ])('reads those of %s', (_, files, container) => expect(read(files)).toEqual([container]));

  it.each(['', '{"Name": "/cut', 'null', '[null, 7, {"id": 1, "names": null}]', '{"Name": {}}'])(
    'passes over a file that holds %j',
    (text) => expect(read({ [`var/lib/docker/${CONFIG}`]: text, [`${STORE}/containers.json`]: text })).toEqual([]),
  );

  it('does not wait on a fifo that stands in the place of a file', () => {
    const root = scratchFolder();
    writeState(root, { [`${STORE}/lock`]: '' });
    execFileSync('mkfifo', [`${root}/${STORE}/containers.json`]);
    expect(read({}, root)).toEqual([]);
  });

  it('includes the folders of the user who called sudo', () => {
    const { users } = statePlaces({ HOME: '/elsewhere', SUDO_UID: '0' });
    expect(users.map(({ data }) => data)).toEqual(['/elsewhere/.local/share', '/root/.local/share']);
  });
});

describe('cgroups', () => {
  const outer = 'c'.repeat(64);

  it.each([
    [`0::/system.slice/docker-${id}.scope`, 'docker'],
    [`4:memory:/docker/${id}\n0::/`, 'docker'],
    [`0::/user.slice/user-1000.slice/user@1000.service/user.slice/libpod-${id}.scope/container`, 'podman'],
    [`0::/system.slice/nerdctl-${id}.scope`, 'containerd'],
    [`0::/kubepods.slice/kubepods-pod12_34.slice/cri-containerd-${id}.scope`, 'kubernetes'],
    [`0::/kubepods/burstable/pod12-34/${id}`, 'kubernetes'],
    [`0::/system.slice/docker-${outer}.scope/docker/${id}`, 'docker'],
    [`0::/docker/${outer}/kubelet/kubepods/pod12/${id}`, 'kubernetes'],
    [`0::/kubepods/pod12/${outer}/docker/${id}`, 'docker'],
    [`0::/machine.slice/libpod-conmon-${id}.scope`, undefined],
    [`0::/kubepods.slice/crio-conmon-${id}.scope`, undefined],
    ['0::/user.slice/user-1000.slice/session-2.scope', undefined],
  ])('tells the runtime of %s', (cgroups, runtime) => {
    expect(containerInCgroups(`${cgroups}\n`, new Map())).toEqual(runtime && { runtime, id });
  });

  it.each([`0::/docker/${id}\n`, `0::/default/${id}\n`])('finds the record for %j', (cgroups) => {
    const known = new Map([outer, id].map((each) => [each, { runtime: 'docker', id: each, name: 'web' }]));
    expect(containerInCgroups(cgroups, known)).toBe(known.get(id));
  });
});
