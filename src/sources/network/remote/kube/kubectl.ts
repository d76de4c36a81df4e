// The user's own kubectl. Each value goes after `=` or `--`, so that none can be taken for a flag.
import { createInterface } from 'node:readline';
import { Child, runChild } from '../../../../lifetime/children.ts';
import type { Device } from '../../../kit/source.ts';
import { type Explanation, explain, FarFailure } from '../failure.ts';

const CALL_TIMEOUT_MS = 120_000;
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

function failureOf(lines: readonly string[]): FarFailure {
  const last = lines.at(-1)?.replace(/^error: /i, '');
  return explain(lines, CLUSTER_EXPLANATIONS) ?? new FarFailure('passing', `kubectl: ${last || 'no answer'}`);
}

export class Kubectl {
  private readonly flags: string[];
  readonly namespace: string | undefined;

  constructor(
    private readonly scope: { readonly context?: string; readonly namespace?: string },
    private readonly closing = new AbortController(),
    private readonly watches = new Set<Child>(),
  ) {
    this.namespace = scope.namespace;
    this.flags = Object.entries(scope).flatMap(([name, value]) => (value ? `--${name}=${value}` : []));
  }

  /** The same for one namespace. It is closed with this one. */
  in(namespace: string): Kubectl {
    return new Kubectl({ ...this.scope, namespace }, this.closing, this.watches);
  }

  command(...args: string[]): string[] {
    return ['kubectl', ...this.flags, ...args];
  }

  /** Gives its output, or rejects with a FarFailure. */
  async call(args: readonly string[], signal?: AbortSignal): Promise<string> {
    const { code, failure, stdout, said } = await runChild(this.command(...args), {
      signal,
      timeoutMs: CALL_TIMEOUT_MS,
    });
    if (code === 0) return stdout;
    throw failure ? new FarFailure('refused', `cannot run kubectl: ${failure} on this machine`) : failureOf(said);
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
    if (this.closing.signal.aborted) return;
    const command = this.command('get', ...args, '--watch', `--output=jsonpath=${template}{"\\n"}`);
    const child = new Child(command, { detached: true, tethered: true });
    this.watches.add(child);
    createInterface({ input: child.stdout }).on('line', onLine);
    void child.ended.then(({ code }) => {
      this.watches.delete(child);
      if (this.closing.signal.aborted || (code !== 0 && !onFailure(failureOf(child.said)))) return;
      setTimeout(() => this.watch(args, template, onLine, onFailure), REWATCH_MS).unref();
    });
  }

  close(): void {
    this.closing.abort();
    for (const child of this.watches) child.kill();
  }
}

/** For `devcap list`, which calls no cluster. */
export async function listContexts(): Promise<Device[]> {
  const names = (await new Kubectl({}).call(['config', 'get-contexts', '--output=name'])).split('\n').filter(Boolean);
  return names.map((name) => ({ name, description: 'a context in the kubeconfig' }));
}
