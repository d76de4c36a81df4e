// What container runtimes keep on disk about their containers. It is only read.
import { accounts } from '../../../linux/processes.ts';
import { listFolder, readText, statOf } from '../../../linux/system-files.ts';
import { type Container, LONG_ID, withLabels } from './container.ts';
import { readJson, textAt, valueAt } from './json.ts';

export const CONTAINERD_TASKS = 'io.containerd.runtime.v2.task';

const CONTAINERD_STATES = [
  '/run/containerd',
  '/run/k3s/containerd',
  '/run/k0s/containerd',
  '/var/snap/microk8s/common/run/containerd',
];
const DOCKER_ROOTS = ['/var/lib/docker', '/var/snap/docker/common/var-lib-docker'];
/** With user remapping, Docker keeps everything in a folder UID.GID. */
const REMAPPED_FOLDER = /^\d+\.\d+$/;

/** Where one user's rootless engines keep their files. */
export interface UserFolders {
  readonly home: string;
  readonly config: string;
  readonly data: string;
  readonly runtime: string;
}

/** A folder of one engine's records. */
export interface Store {
  readonly folder: string;
  read(folder: string): Container[];
}

export interface StatePlaces {
  /** What the system's folders are looked for under. */
  readonly root: string;
  readonly users: readonly UserFolders[];
}

export function userFolders(env: NodeJS.ProcessEnv, uid: number | undefined): UserFolders {
  const home = env.HOME ?? '';
  return {
    home,
    config: env.XDG_CONFIG_HOME || `${home}/.config`,
    data: env.XDG_DATA_HOME || `${home}/.local/share`,
    runtime: env.XDG_RUNTIME_DIR || `/run/user/${uid}`,
  };
}

/** The system's, this user's and, under sudo, pkexec or doas, those of the user who called it. */
export function statePlaces(env: NodeJS.ProcessEnv = process.env): StatePlaces {
  const isCaller = ([name, , uid]: string[]): boolean =>
    name === env.DOAS_USER || (uid !== undefined && uid === (env.SUDO_UID ?? env.PKEXEC_UID));
  const callers = accounts().filter(isCaller);
  return {
    root: env.DEVCAP_STATE_ROOT ?? '',
    users: [
      userFolders(env, process.getuid?.()),
      ...callers.map(([, , uid, , , HOME]) => userFolders({ HOME }, Number(uid))),
    ],
  };
}

function recordedPid(path: string, pid = Number.parseInt(readText(path), 10)): Pick<Container, 'pid' | 'recordedAt'> {
  return pid > 0 ? { pid, recordedAt: statOf(path)?.mtimeMs } : {};
}

export function dockerDataRoot(configFile: string): string | undefined {
  return textAt(readJson(configFile), 'data-root');
}

export function dockerContainers(dataRoot: string): Container[] {
  const remapped = listFolder(dataRoot).filter((name) => REMAPPED_FOLDER.test(name));
  return ['.', ...remapped].flatMap((folder) =>
    listFolder(`${dataRoot}/${folder}/containers`).flatMap((id) => {
      const path = `${dataRoot}/${folder}/containers/${id}/config.v2.json`;
      const config = readJson(path);
      const name = textAt(config, 'Name')?.replace(/^\//, '');
      if (!name) return [];
      const pid = valueAt(config, 'State', 'Running') === false ? 0 : Number(valueAt(config, 'State', 'Pid'));
      const container = { runtime: 'docker', id, name, ...recordedPid(path, pid) };
      return withLabels(container, valueAt(config, 'Config', 'Labels'));
    }),
  );
}

/** Podman and CRI-O share containers-storage.conf(5)'s layout, with a folder for each storage driver. */
export function storageContainers(graphRoot: string, runRoot: string): Container[] {
  const folders = listFolder(graphRoot).filter((name) => name.endsWith('-containers'));
  return folders.flatMap((folder) => {
    const [kept, transient] = [graphRoot, runRoot].map((root) => `${root}/${folder}`);
    return [`${kept}/containers.json`, `${kept}/volatile-containers.json`, `${transient}/volatile-containers.json`]
      .flatMap(readJson)
      .flatMap((entry) => {
        const [id, name] = [textAt(entry, 'id'), textAt(entry, 'names', 0)];
        if (id === undefined || name === undefined) return [];
        const annotations = valueAt(readJson(`${kept}/${id}/userdata/config.json`), 'annotations');
        // Podman puts the pod's name here, or the ID of the pod or of its infra container.
        const sandbox = textAt(annotations, 'io.kubernetes.cri-o.SandboxID');
        const pod = sandbox && (LONG_ID.test(sandbox) ? { hasUnnamedPod: true } : { pod: { name: sandbox } });
        const process = recordedPid(`${transient}/${id}/userdata/pidfile`);
        return withLabels({ runtime: 'podman', id, name, ...pod, ...process }, annotations);
      });
  });
}

export function containerdContainers(stateRoot: string): Container[] {
  const tasks = `${stateRoot}/${CONTAINERD_TASKS}`;
  return listFolder(tasks).flatMap((namespace) =>
    listFolder(`${tasks}/${namespace}`).map((id) => {
      const bundle = `${tasks}/${namespace}/${id}`;
      const annotations = valueAt(readJson(`${bundle}/config.json`), 'annotations');
      const runtime = namespace === 'moby' ? 'docker' : 'containerd';
      const name = textAt(annotations, 'nerdctl/name');
      return withLabels({ runtime, id, name, ...recordedPid(`${bundle}/init.pid`) }, annotations);
    }),
  );
}

function storageSetting(configFile: string, key: string): string | undefined {
  return new RegExp(`^\\s*${key}\\s*=\\s*["'](.+)["']`, 'm').exec(readText(configFile))?.[1];
}

function storage(graphRoot: string, runRoot: string): Store {
  return { folder: graphRoot, read: () => storageContainers(graphRoot, runRoot) };
}

function rootlessStores({ home, config, data, runtime }: UserFolders): Store[] {
  const setting = (key: string): string | undefined =>
    storageSetting(`${config}/containers/storage.conf`, key)?.replace(/\$HOME\b|\$\{HOME\}/, () => home);
  return [
    { folder: dockerDataRoot(`${config}/docker/daemon.json`) ?? `${data}/docker`, read: dockerContainers },
    storage(setting('graphroot') ?? `${data}/containers/storage`, setting('runroot') ?? `${runtime}/containers`),
  ];
}

/** The usual folders, or those that the engines' configuration files name. */
export function usualStores({ root, users }: StatePlaces): Store[] {
  const moved = dockerDataRoot(`${root}/etc/docker/daemon.json`);
  const setting = (key: string, usual: string): string =>
    root + (storageSetting(`${root}/etc/containers/storage.conf`, key) ?? usual);
  return [
    ...(moved ? [moved] : DOCKER_ROOTS).map((folder) => ({ folder: root + folder, read: dockerContainers })),
    storage(setting('graphroot', '/var/lib/containers/storage'), setting('runroot', '/run/containers/storage')),
    ...users.flatMap(rootlessStores),
    ...CONTAINERD_STATES.map((folder) => ({ folder: root + folder, read: containerdContainers })),
  ];
}
