// One tarball, built by this Node, under the Nodes that users have.
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { npm, tarball } from '../support/package.ts';
import { output, run } from '../support/run.ts';
import { scratchFolder } from '../support/scratch.ts';
import { condaLayer, SET_UP_MS } from './support/cache.ts';

describe.skipIf(lacks('git', 'npm', 'micromamba', 'zstd'))('the packed tarball', () => {
  const prefix = scratchFolder();
  beforeAll(async () => {
    await npm(prefix, 'install', '--global', '--prefix', prefix, await tarball());
  }, SET_UP_MS);

  describe.each(['20.12', '20.19', '22', '24'])('under Node %s', (version) => {
    const cwd = scratchFolder();
    let env: NodeJS.ProcessEnv;
    const sh = (script: string) => run('sh', ['-ec', script], { cwd, env });

    // Away from its libraries it needs LD_LIBRARY_PATH, as a Node from a module system does, and so do its helpers.
    beforeAll(async () => {
      const conda = join(await condaLayer(`nodejs=${version}`), 'usr/conda');
      mkdirSync(join(cwd, 'bin'));
      copyFileSync(join(conda, 'bin/node'), join(cwd, 'bin/node'));
      env = { HOME: cwd, PATH: `${cwd}/bin:${prefix}/bin:/usr/bin`, LD_LIBRARY_PATH: join(conda, 'lib') };
      expect(await output('node', ['--version'], { env })).toContain(`v${version}.`);
    }, SET_UP_MS);

    it('answers Wireshark, emulates, and filters compressed traces', async () => {
      const script = `
        devcap --extcap-interfaces | grep -c 'value=devcap-veth-emu}'
        devcap capture veth-emu --seed 1 --speed 0 -c 300 -q -w t.pcapng
        gzip <t.pcapng >t.gz; zstd -q <t.pcapng >t.zst
        devcap filter -r t.gz -r t.zst -Y 'eth || http.host matches "a.*b"' -T fields -e frame.len | wc -l
        devcap check network t.pcapng | grep -c 'rules held'`;
      expect(await sh(script)).toMatchObject({ code: 0, stdout: '1\n600\n1\n', stderr: '' });
    });

    it('runs its helper processes', async () => {
      const script = `
        script -qec 'devcap capture tty -q -w tty.pcapng -- echo hello' /dev/null >/dev/null
        devcap replay tty.pcapng --screen | grep -o hello
        devcap capture dev -q --device /dev/zero -w dev.pcapng -- head -c 3 /dev/zero >/dev/null
        devcap filter -r dev.pcapng -Y 'dev.data == 00:00:00' --count`;
      expect(await sh(script)).toMatchObject({ code: 0, stdout: 'hello\n1\n', stderr: '' });
    });
  });
});
