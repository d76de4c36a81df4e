// The user's own kubectl. Each value goes after `=` or `--`, so that none can be taken for a flag.
import { createInterface } from 'node:readline';
import { Child } from '../../../../lifetime/children.ts';
import { isTerminal } from '../../../../support/builtins.ts';
import { hasTerminal } from '../../../../support/terminal.ts';
import type { Device } from '../../../kit/source.ts';
import { type Explanation, explain, FarFailure, quote, withWords } from '../failure.ts';
import { type Audience, Startup } from '../startup.ts';

const REWATCH_MS = 2000;

export const CLUSTER_EXPLANATIONS: readonly Explanation[] = [
  [
    /violates PodSecurity "([^"]*)".*/,
    'unfit',
    'Pod Security (level $1) refuses a container that may capture; have the namespace labelled pod-security.kubernetes.io/enforce=baseline, or capture on the node',
  ],
  [
    /User "([^"]*)" cannot (\w+) resource "([^"]*)".*?(?:in the namespace "[^"]*"|at the cluster scope)/,
    'refused',
    'RBAC does not let $1 $2 $3 here; ask for a Role with the verb $2 on $3',
  ],
  [/You must be logged in.*/, 'refused', '$&; log in to the cluster again'],
  [/\(NotFound\): (.*)/, 'gone', '$1; check the name, --namespace and --context'],
  [/.*(?:context .*(?:does not exist|not found)|context was not found|\(Forbidden\)|unknown flag).*/, 'refused', '$&'],
  [/(?:unable to parse requirement|Unable to find .* that match label selector).*/, 'refused', 'bad --selector: $&', 2],
];

function failureOf({ lines, overdue }: Startup): FarFailure {
  if (overdue) return withWords(new FarFailure('passing', `kubectl: ${overdue}`), lines);
  const words = (quote(lines) || lines.at(-1))?.replace(/^error: /i, '');
  return explain(lines, CLUSTER_EXPLANATIONS) ?? new FarFailure('passing', `kubectl: ${words || 'no answer'}`);
}

/** What the calls to one cluster have in common. */
interface Shared {
  readonly watches: Set<Child>;
  isClosed?: boolean;
  /** The first call goes alone, so that a credential plugin has the user sign in once. */
  firstCall?: Promise<unknown>;
}

export class Kubectl {
  private readonly flags: string[];
  readonly namespace: string | undefined;

  constructor(
    private readonly scope: { readonly context?: string; readonly namespace?: string },
    readonly audience?: Audience,
    private readonly shared: Shared = { watches: new Set() },
  ) {
    this.namespace = scope.namespace;
    this.flags = Object.entries(scope).flatMap(([name, value]) => (value ? `--${name}=${value}` : []));
  }

  /** The same for one namespace. It is closed with this one. */
  in(namespace: string): Kubectl {
    return new Kubectl({ ...this.scope, namespace }, this.audience, this.shared);
  }

  command(...args: string[]): string[] {
    return ['kubectl', ...this.flags, ...args];
  }

  /** Gives its output, or rejects with a FarFailure. */
  call(args: readonly string[], signal?: AbortSignal): Promise<string> {
    const { firstCall } = this.shared;
    if (firstCall) return firstCall.then(() => this.run(args, signal));
    const answer = this.run(args, signal);
    this.shared.firstCall = answer.catch(() => {});
    return answer;
  }

  private async run(args: readonly string[], signal?: AbortSignal): Promise<string> {
    const stopped = new FarFailure('passing', 'stopped before kubectl had answered');
    if (signal?.aborted || this.shared.isClosed) throw stopped;
    const startup = new Startup('kubectl', this.audience, 'the cluster');
    // A credential plugin may ask on the terminal, by either way.
    const child = new Child(this.command(...args), {
      stdio: [this.audience && isTerminal(0) ? 'inherit' : 'ignore', 'pipe', 'pipe'],
      detached: !hasTerminal(),
      onStderr: (line) => startup.hear(line),
    });
    const kill = (): void => child.terminate(true);
    startup.watch(child, kill);
    signal?.addEventListener('abort', kill);
    const chunks: Buffer[] = [];
    child.stdout.on('data', (chunk: Buffer) => chunks.push(chunk));
    const { code, failure } = await child.ended;
    signal?.removeEventListener('abort', kill);
    if (failure) throw new FarFailure('refused', `cannot run kubectl: ${failure} on this machine`);
    if (code !== 0) throw signal?.aborted ? withWords(stopped, startup.lines) : failureOf(startup);
    startup.succeed();
    return Buffer.concat(chunks).toString();
  }

  /**
   * Gives a line of the JSONPath template for each object that is there, and again for each change, until `close`.
   * A server ends each watch after a while, so it is started anew, unless `onFailure` gives false.
   */
  watch(
    args: readonly string[],
    template: string,
    onLine: (line: string) => void,
    onFailure: (failure: FarFailure) => boolean,
  ): void {
    const { shared } = this;
    if (shared.isClosed) return;
    const command = this.command('get', ...args, '--watch', `--output=jsonpath=${template}{"\\n"}`);
    const startup = new Startup('kubectl', this.audience);
    const child = new Child(command, { detached: true, tethered: true, onStderr: (line) => startup.hear(line) });
    startup.waitForNothing();
    startup.watch(child, () => {});
    shared.watches.add(child);
    createInterface({ input: child.stdout }).on('line', onLine);
    void child.ended.then(({ code }) => {
      shared.watches.delete(child);
      if (shared.isClosed || (code !== 0 && !onFailure(failureOf(startup)))) return;
      setTimeout(() => this.watch(args, template, onLine, onFailure), REWATCH_MS).unref();
    });
  }

  close(): void {
    this.shared.isClosed = true;
    for (const child of this.shared.watches) child.kill();
  }
}

/** For `devcap list`, which calls no cluster. */
export async function listContexts(): Promise<Device[]> {
  const names = (await new Kubectl({}).call(['config', 'get-contexts', '--output=name'])).split('\n').filter(Boolean);
  return names.map((name) => ({ name, description: 'a context in the kubeconfig' }));
}
