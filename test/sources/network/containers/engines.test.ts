// Debian and conda-forge have neither nerdctl nor crictl, so scripts stand in for them. The lab has the other engines.
import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { askEngine } from '../../../../src/sources/network/containers/engines.ts';
import { scratchFile, scratchFolder } from '../../../support/scratch.ts';

afterEach(() => vi.unstubAllEnvs());

function standIn(name: string, answer: string) {
  const path = scratchFile(name, `#!/bin/sh\nprintf '%s\\n' '${answer}'`);
  chmodSync(path, 0o755);
  vi.stubEnv('PATH', dirname(path));
}

it("reads nerdctl's lines", async () => {
  const entries = [
    { ID: 'aa', Names: 'cache', Status: 'Up', Labels: 'x=1,com.docker.compose.service=redis' },
    { ID: 'bb', Names: 'old', Status: 'Exited (0) 2 minutes ago' },
  ];
  standIn('nerdctl', entries.map((entry) => JSON.stringify(entry)).join('\n'));
  expect(await askEngine('containerd')).toEqual([
    { runtime: 'containerd', id: 'aa', name: 'cache', service: 'redis', isRunning: true },
    { runtime: 'containerd', id: 'bb', name: 'old', isRunning: false },
  ]);
});

it.each([
  ['docker', 'docker'],
  ['nerdctl', 'containerd'],
])('asks %s for named fields, since the whole record has it measure every disk', async (program, runtime) => {
  // It gives the fields of its format as a container's name.
  const fields = `$(printf %s "$*" | /bin/grep -o 'json [^}]*' | /bin/tr -d '\\n')`;
  standIn(program, `{"ID":"aa","Names":"'"${fields}"'"}`);
  expect((await askEngine(runtime))[0].name).toBe('json .IDjson .Namesjson .Labelsjson .Status');
});

it("reads crictl's containers, and their sandboxes", async () => {
  const labels = {
    'io.kubernetes.pod.namespace': 'shop',
    'io.kubernetes.pod.name': 'cart',
    'io.kubernetes.container.name': 'app',
  };
  standIn(
    'crictl',
    JSON.stringify({ containers: [{ id: 'aa', podSandboxId: 'bb', state: 'CONTAINER_RUNNING', labels }] }),
  );
  const pod = { name: 'cart', namespace: 'shop' };
  expect(await askEngine('kubernetes')).toEqual([
    { runtime: 'kubernetes', id: 'aa', pod, service: 'app', isRunning: true },
    { runtime: 'kubernetes', id: 'bb', pod },
  ]);
});

it('learns nothing from an engine that is missing, or that talks nonsense', async () => {
  vi.stubEnv('PATH', scratchFolder());
  expect(await askEngine('docker')).toEqual([]);
  standIn('podman', '[null, {"Id": 7}, "');
  expect(await askEngine('podman')).toEqual([]);
});
