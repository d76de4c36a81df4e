import { expect, it } from 'vitest';
import { dialogValues } from '../../src/extcap/dialog-values.ts';
import { requireInterface } from '../../src/extcap/interfaces.ts';

it.each([
  ['tty', '--device=new --command=top --rows=9', 'device command rows'],
  ['tty', '--device=/dev/pts/3 --command=top --rows=9 --cols=9 --term=vt100', 'device term'],
  ['dev', '--command=true --pid=', 'command'],
  ['dev', '--needs=(unset) --device=(unset) --command=true', 'command'],
  ['dev', '--command=true --pid=7', 'pid'],
  ['fuse', '--mount=/mnt', 'mount'],
  ['fuse', '--mount=/mnt --command=true', 'command'],
  ['fuse', '--mount=/mnt --command=true --pid=7', 'pid'],
])("drops what %s's dialog has kept from an earlier choice: %s", (source, words, kept) => {
  expect([...dialogValues(requireInterface(`devcap-${source}`), words.split(' ')).keys()]).toEqual(kept.split(' '));
});
