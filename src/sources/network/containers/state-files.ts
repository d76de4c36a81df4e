// What container runtimes keep on disk about their containers. It is only read, and no daemon is asked.
import { homedir } from 'node:os';
import { listFolder, readJson, readText, textAt, valueAt } from './system-files.ts';

export interface Container {
  readonly runtime: string;
  readonly id: string;
  /** The first is shown; any of them selects it. */
  readonly names: readonly string[];
  /** Its first process, where the runtime records that. */
  readonly pid?: number;
}

/** The keys under which CRI-O and containerd note a pod's namespace, its name, and the container's name. */
const POD_ANNOTATIONS = [
  ['io.kubernetes.cri.sandbox-namespace', 'io.kubernetes.cri.sandbox-name', 'io.kubernetes.cri.container-name'],
  ['io.kubernetes.pod.namespace', 'io.kubernetes.pod.name', 'io.kubernetes.container.name'],
] as const;

/** Kubernetes' containers go by their pod, which is what owns the network namespace. */
function asPod(container: Container, annotations: unknown): Container {
  for (const keys of POD_ANNOTATIONS) {
    const [namespace = 'default', pod, name] = keys.map((key) => textAt(annotations, key));
    if (pod === undefined) continue;
    const names = [pod, `${namespace}/${pod}`, ...(name === undefined ? [] : [name]), ...container.names];
    return { ...container, runtime: 'kubernetes', names };
  }
  return container;
}

function pidIn(path: string): number | undefined {
  return Number.parseInt(readText(path), 10) || undefined;
}

function dockerContainers(dataRoot: string): Container[] {
  return listFolder(`${dataRoot}/containers`).flatMap((id) => {
    const config = readJson(`${dataRoot}/containers/${id}/config.v2.json`);
    const name = textAt(config, 'Name')?.replace(/^\//, '');
    if (!name) return [];
    const isRunning = valueAt(config, 'State', 'Running') !== false;
    const pid = (isRunning && Number(valueAt(config, 'State', 'Pid'))) || undefined;
    return asPod({ runtime: 'docker', id, names: [name], pid }, valueAt(config, 'Config', 'Labels'));
  });
}

/** Podman and CRI-O share containers-storage.conf(5)'s layout, with a folder for each storage driver. */
function storageContainers(graphRoot: string, runRoot: string): Container[] {
  const folders = listFolder(graphRoot).filter((name) => name.endsWith('-containers'));
  return folders.flatMap((folder) =>
    ['containers.json', 'volatile-containers.json']
      .flatMap((file) => readJson(`${graphRoot}/${folder}/${file}`))
      .flatMap((entry) => {
        const [id, name] = [textAt(entry, 'id'), textAt(entry, 'names', 0)];
        if (id === undefined || name === undefined) return [];
        const pid = pidIn(`${runRoot}/${folder}/${id}/userdata/pidfile`);
        const config = readJson(`${graphRoot}/${folder}/${id}/userdata/config.json`);
        return asPod({ runtime: 'podman', id, names: [name], pid }, valueAt(config, 'annotations'));
      }),
  );
}

function containerdContainers(stateRoot: string): Container[] {
  const tasks = `${stateRoot}/io.containerd.runtime.v2.task`;
  return listFolder(tasks).flatMap((namespace) =>
    listFolder(`${tasks}/${namespace}`).map((id) => {
      const bundle = `${tasks}/${namespace}/${id}`;
      const annotations = valueAt(readJson(`${bundle}/config.json`), 'annotations');
      const names = [textAt(annotations, 'nerdctl/name') ?? shortId(id)];
      return asPod({ runtime: 'containerd', id, names, pid: pidIn(`${bundle}/init.pid`) }, annotations);
    }),
  );
}

export function shortId(id: string): string {
  return /^[\da-f]{64}$/.test(id) ? id.slice(0, 12) : id;
}

/** Every container on record. The system's folders are looked for under DEVCAP_STATE_ROOT, if that is set. */
export function readContainers(env: NodeJS.ProcessEnv = process.env): Container[] {
  const root = env.DEVCAP_STATE_ROOT ?? '';
  const data = env.XDG_DATA_HOME || `${env.HOME ?? homedir()}/.local/share`;
  const runtime = env.XDG_RUNTIME_DIR || `/run/user/${process.getuid?.()}`;
  const dockerRoot = textAt(readJson(`${root}/etc/docker/daemon.json`), 'data-root') ?? '/var/lib/docker';
  const storageConf = readText(`${root}/etc/containers/storage.conf`);
  const storageRoot = (key: string, usual: string): string =>
    root + (new RegExp(`^\\s*${key}\\s*=\\s*"(.+)"`, 'm').exec(storageConf)?.[1] ?? usual);
  // Docker comes before containerd, which runs Docker's containers too and knows no names for them.
  return [
    ...[root + dockerRoot, `${root}/var/snap/docker/common/var-lib-docker`, `${data}/docker`].flatMap(dockerContainers),
    ...storageContainers(
      storageRoot('graphroot', '/var/lib/containers/storage'),
      storageRoot('runroot', '/run/containers/storage'),
    ),
    ...storageContainers(`${data}/containers/storage`, `${runtime}/containers`),
    ...[`${root}/run/containerd`, `${root}/run/k3s/containerd`].flatMap(containerdContainers),
  ];
}
