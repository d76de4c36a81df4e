// Asks the engines' own commands, which answer a user who may use the engine but cannot read its files.
import { runChild } from '../../../lifetime/children.ts';
import { type Container, withLabels } from './container.ts';
import { parseJson, textAt, valueAt } from './json.ts';

const PATIENCE_MS = 5000;
/** The whole record has a size, for which Docker would measure each container's files. */
const FORMAT = '{"ID":{{json .ID}},"Names":{{json .Names}},"Labels":{{json .Labels}},"Status":{{json .Status}}}';
const LIKE_DOCKER = ['ps', '--all', '--no-trunc', '--format', FORMAT];

interface Engine {
  readonly command: readonly string[];
  parse(text: string, runtime: string): Container[];
}

function recordOf(id: string | undefined, rest: Omit<Container, 'id'>, labels: unknown): Container[] {
  return id === undefined ? [] : [withLabels({ ...rest, id }, labels)];
}

/** A line for each container. Its names and its labels are lists with commas. */
function parseLines(text: string, runtime: string): Container[] {
  return text.split('\n').flatMap((line) => {
    const entry = parseJson(line);
    const name = (textAt(entry, 'Names') ?? '').split(',').find((each) => each !== '' && !each.includes('/'));
    const labels = (textAt(entry, 'Labels') ?? '').split(',').map((label) => label.split('=', 2));
    const isRunning = textAt(entry, 'Status')?.startsWith('Up');
    return recordOf(textAt(entry, 'ID'), { runtime, name, isRunning }, Object.fromEntries(labels));
  });
}

function parsePodman(text: string, runtime: string): Container[] {
  return [parseJson(text)].flat().flatMap((entry) => {
    const [name, podName] = [textAt(entry, 'Names', 0), textAt(entry, 'PodName')];
    const pod = podName === undefined ? undefined : { name: podName };
    const isRunning = textAt(entry, 'State') === 'running';
    const isInfra = valueAt(entry, 'IsInfra') === true;
    return recordOf(textAt(entry, 'Id'), { runtime, name, pod, isInfra, isRunning }, valueAt(entry, 'Labels'));
  });
}

/** Each container tells of its pod's sandbox too. */
function parseCri(text: string, runtime: string): Container[] {
  return [valueAt(parseJson(text), 'containers')].flat().flatMap((entry) => {
    const isRunning = textAt(entry, 'state') === 'CONTAINER_RUNNING';
    const own = recordOf(textAt(entry, 'id'), { runtime, isRunning }, valueAt(entry, 'labels'));
    return [...own, ...recordOf(textAt(entry, 'podSandboxId'), { runtime, pod: own[0]?.pod }, undefined)];
  });
}

const ENGINES: Readonly<Record<string, Engine>> = {
  docker: { command: ['docker', ...LIKE_DOCKER], parse: parseLines },
  podman: { command: ['podman', 'ps', '--all', '--pod', '--format', 'json'], parse: parsePodman },
  containerd: { command: ['nerdctl', ...LIKE_DOCKER], parse: parseLines },
  kubernetes: { command: ['crictl', 'ps', '--all', '--output', 'json'], parse: parseCri },
};

export const RUNTIMES_WITH_ENGINE = Object.keys(ENGINES);

/** An engine that is missing, refuses or hangs knows of no container. */
export async function askEngine(runtime: string): Promise<Container[]> {
  const { command, parse } = ENGINES[runtime];
  return parse((await runChild(command, { detached: true, timeoutMs: PATIENCE_MS })).stdout, runtime);
}
