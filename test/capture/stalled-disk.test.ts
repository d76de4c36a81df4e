import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { LAB_DEVCAP, LAB_NEEDS, Lab } from '../support/namespaces.ts';
import { lacks } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';

// A FUSE daemon that is stopped is a disk that answers nothing.
describe.skipIf(lacks(...LAB_NEEDS, 'bindfs', 'socat', '/dev/fuse'))('a disk that stalls', () => {
  it.each([
    ['one file', '-w /run/disk/t.pcapng'],
    ['a rotation', '-b packets:2 -w /run/disk/t.pcapng'],
    ['standard output', '-w - >/run/disk/t.pcapng'],
  ])('delays no byte of a serial line, and loses no frame of %s', async (_, target) => {
    const [lab, store] = [await Lab.create(), scratchFolder()];
    const waitFor = (test: string) => `until ${test}; do sleep 0.05; done`;
    try {
      const answers = await lab.sh(`
        mkdir /run/disk; bindfs -f ${store} /run/disk & disk=$!
        socat pty,link=/run/port,rawer exec:cat &
        ${waitFor('mountpoint -q /run/disk && test -e /run/port')}
        mkdir /run/fuse; mount -t fusectl none /run/fuse
        waiting=/run/fuse/$(mountpoint -d /run/disk | cut -d: -f2)/waiting
        ${LAB_DEVCAP} capture serial -q --device /run/port --link /run/link --framing line ${target} & capture=$!
        ${waitFor(`test -n "$(find ${store} -type f -size +0)"`)}
        exec 3<>/run/link; stty raw -echo <&3
        kill -STOP $disk
        ${waitFor('! grep -L "^State:.T" /proc/$disk/task/*/status | grep -q .')}
        for n in 1 2 3 4 5 6; do
          echo "line $n" >&3; timeout 60 head -n 1 <&3 || break
          ${waitFor('test $(cat $waiting) -gt 0')}
        done
        kill -CONT $disk; kill $capture; wait $capture; kill $disk $(pgrep -x socat)`);
      expect(answers).toBe([1, 2, 3, 4, 5, 6].map((n) => `line ${n}\n`).join(''));
      const inputs = readdirSync(store).flatMap((name) => ['-r', join(store, name)]);
      expect(
        await lab.sh('exec "$@"', LAB_DEVCAP, 'filter', ...inputs, '-Y', 'serial.data contains "line"', '--count'),
      ).toBe('12\n');
    } finally {
      await lab.close();
    }
  });
});
