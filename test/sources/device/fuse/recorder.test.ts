import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openTrace } from '../../../../src/library/index.ts';
import { NotifyCode, Opcode } from '../../../../src/protocols/devices/fuse/constants.ts';
import { fuse } from '../../../../src/protocols/devices/fuse/fuse.ts';
import { bodies } from '../../../../src/protocols/devices/fuse/operations.ts';
import { MAX_NODES, Nodes } from '../../../../src/sources/device/fuse/nodes.ts';
import { FuseRecorder } from '../../../../src/sources/device/fuse/recorder.ts';
import { join, pcap } from '../../../protocols/kit/craft.ts';
import { decode } from '../../../protocols/kit/decode.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcapFields, output, ROOT } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { expectFuseLuaToAgree } from './agreement.ts';

const words = (...values: number[]) => Buffer.from(Int32Array.from(values).buffer);
const zeros = (length: number) => Buffer.alloc(length);

/** Messages made byte by byte, and the trace of them. */
function mount(isArm = false) {
  const recorder = new FuseRecorder(Number.POSITIVE_INFINITY, isArm);
  const frames: Buffer[] = [];
  let unique = 0;
  const answer = (error: number, body: Uint8Array, to = unique) =>
    frames.push(Buffer.from(recorder.answer(join(words(16 + body.length, error, to, 0), body), 1500)));
  const ask = (code: number, node: number, body: Uint8Array, reply?: Uint8Array) => {
    unique += 2;
    frames.push(
      Buffer.from(
        recorder.request(join(words(40 + body.length, code, unique, 0, node, 0, 0, 0, 7, 0), body), 0, 'cat'),
      ),
    );
    if (reply) answer(0, reply);
  };
  const trace = () => pcap(frames, 252);
  const last = async (...names: string[]) =>
    (
      await decode(
        trace(),
        names.map((name) => `fuse.${name}`),
      )
    ).rows.at(-1);
  const giveUp = () => frames.push(...Array.from(recorder.giveUp(2e9, 'it ended'), ({ bytes }) => Buffer.from(bytes)));
  const add = (frame: Buffer) => frames.push(Buffer.from(frame));
  return { ask, answer, trace, last, add, giveUp, recorder };
}

it('lays messages out by the version that INIT agrees on', async () => {
  const { ask, last } = mount();
  ask(Opcode.INIT, 0, words(7, 45, 0, 0), words(7, 8));
  ask(Opcode.WRITE, 2, join(words(1, 0, 5, 0, 2, 0), 'hi'));
  expect(await last('offset', 'data', 'write_in.lock_owner')).toEqual(['5', '6869', '']);
  ask(Opcode.CREATE, 1, join(words(1, 0o644), 'a\0'), join(words(2, 0), zeros(112), words(9, 0, 0, 0)));
  expect(await last('name', 'open_out.fh', 'attr.blksize')).toEqual(['a', '0x0000000000000009', '']);
});

it.skipIf(lacks('tshark'))("reads an Arm kernel's open flags on any machine, and keeps its bytes", async () => {
  const { ask, trace, last } = mount(true);
  const [directory, noFollow, direct, largeFile] = [0o40000, 0o100000, 0o200000, 0o400000];
  const expectFlags = async (struct: string, ...expected: string[]) => {
    const names = ['', '.directory', '.nofollow', '.direct', '.largefile'].map((flag) => `${struct}.flags${flag}`);
    expect(await last(...names)).toEqual(expected);
  };
  ask(Opcode.OPENDIR, 1, words(directory | largeFile, 0));
  await expectFlags('open_in', '0x00018000', 'True', 'False', 'False', 'True');
  expect(trace().includes('OPENDIR / flags=O_RDONLY|O_LARGEFILE|O_DIRECTORY')).toBe(true);
  expect(trace().subarray(-8)).toEqual(words(directory | largeFile, 0));
  ask(Opcode.CREATE, 1, join(words(noFollow | 1, 0o644, 0, 0), 'a\0'));
  await expectFlags('create_in', '0x00020001', 'False', 'True', 'False', 'False');
  for (const name of ['read', 'write']) {
    ask(Opcode[name.toUpperCase()], 2, words(1, 0, 0, 0, 0, 0, 0, 0, direct, 0));
    await expectFlags(`${name}_in`, '0x00004000', 'False', 'False', 'True', 'False');
  }
  ask(Opcode.RELEASE, 2, words(1, 0, largeFile, 0, 0, 0));
  await expectFlags('release_in', '0x00008000', 'False', 'False', 'False', 'True');
  await expectFuseLuaToAgree(scratchFile('trace', trace()));
});

it.each([8, 16])('tells a SETXATTR of %i bytes without INIT', async (length) => {
  const { ask, last } = mount();
  ask(Opcode.SETXATTR, 1, join(words(2), zeros(length - 4), 'user.a\0hi'));
  expect(await last('name', 'data')).toEqual(['user.a', '6869']);
});

it('keeps the header and bytes of what it does not know', async () => {
  const { ask, answer, last } = mount();
  ask(99, 1, join('abc'));
  expect(await last('opcode', 'path', 'data')).toEqual(['99', '/', '616263']);
  answer(0, join('de'));
  expect(await last('opcode', 'time', 'data')).toEqual(['99', '0.000001500', '6465']);
  answer(-5, zeros(0), 400);
  expect(await last('opcode', 'time', 'error')).toEqual(['', '', '5']);
});

it('gives up only on requests that the kernel waits for, and lets a lock wait', async () => {
  const { ask, answer, trace, giveUp } = mount();
  for (const op of ['FORGET', 'BATCH_FORGET', 'NOTIFY_REPLY', 'INTERRUPT', 'SETLKW', 'STATFS'])
    ask(Opcode[op], 1, zeros(48));
  answer(0, zeros(80));
  giveUp();
  const read = openTrace(trace(), { twoPass: true });
  expect(await read.rows(['fuse.opcode', 'fuse.unique', 'fuse.time'], 'fuse.type == "pending"')).toEqual([
    [String(Opcode.SETLKW), '10', '2.000000000'],
  ]);
  expect(await read.rows(['frame.number', 'fuse.reply_in'], 'fuse.reply_in')).toEqual([['6', '7']]);
  expect(await openTrace(trace()).rows(['frame.number', 'fuse.request_in'], 'fuse.request_in')).toEqual([
    ['7', '6'],
    ['8', '5'],
  ]);
  expect(await read.check(readFileSync(`${ROOT}filters/checks/fuse.rules`, 'utf8'))).toEqual([]);
  const table = await output(DEVCAP, ['filter', '-r', scratchFile('trace', trace()), '-q', '-z', 'fuse']);
  expect(table.match(/^\w+(?= .* 1$)/gm)).toEqual(['SETLKW']);
});

it('calls no request unanswered whose reply may have been lost, or that the kernel sends again', () => {
  const { ask, answer, recorder } = mount();
  ask(Opcode.STATFS, 1, zeros(0));
  expect(recorder.unanswered).toHaveLength(1);
  answer(NotifyCode.RESEND, zeros(0), 0);
  expect(recorder.unanswered).toEqual([]);
  ask(Opcode.STATFS, 1, zeros(0));
  recorder.lostAt = 1;
  expect(recorder.unanswered).toEqual([]);
});

it('keeps paths right through renames, links and forgets', () => {
  const nodes = new Nodes();
  const at = (parent: number, name: string) => ({ parent, name });
  const paths = () => [2, 3, 4].map((id) => nodes.pathOf(id));
  nodes.found(2, at(1, 'd'));
  nodes.found(3, at(2, 'a'));
  nodes.found(4, at(2, 'b'));
  nodes.rename(at(1, 'd'), at(1, 'e'), false);
  nodes.rename(at(2, 'a'), at(2, 'b'), true);
  expect(paths()).toEqual(['/e', '/e/b', '/e/a']);
  nodes.found(3, at(1, 'hard'));
  nodes.unlink(at(1, 'hard'));
  nodes.rename(at(2, 'b'), at(2, 'a'), false);
  expect(paths()).toEqual(['/e', '/e/a', '/e/a (deleted)']);
  nodes.forget(3, 1);
  nodes.forget(4, 1);
  expect(paths()).toEqual(['/e', '/e/a', undefined]);
});

it('counts a lookup of . or .., and keeps the paths', () => {
  const nodes = new Nodes();
  nodes.found(2, { parent: 1, name: 'd' });
  nodes.found(3, { parent: 2, name: 'e' });
  nodes.found(3, { parent: 3, name: '.' });
  nodes.found(2, { parent: 3, name: '..' });
  for (const id of [2, 3]) nodes.forget(id, 1);
  expect(nodes.pathOf(3)).toBe('/d/e');
});

it('drops the nodes that are longest out of use', () => {
  const nodes = new Nodes();
  nodes.found(2, { parent: 1, name: 'busy' });
  for (let id = 3; id < 1.5 * MAX_NODES; id++) {
    nodes.found(id, { parent: 1, name: String(id) });
    if (id % 1000 === 0) nodes.pathOf(2);
  }
  expect([nodes.size <= MAX_NODES, nodes.pathOf(2), nodes.pathOf(3)]).toEqual([true, '/busy', undefined]);
});

it('emulates the same session every time, with an error and a slow request', async () => {
  const trace = scratchPath();
  await output(DEVCAP, [
    'capture',
    'dev-emu',
    '--scenario',
    'fuse',
    '--seed',
    '1',
    '--speed',
    '0',
    '--start-time',
    '1700000000',
    '-w',
    trace,
  ]);
  const names = ['frame.time_epoch', 'fuse.opcode', 'fuse.path', 'fuse.name', 'fuse.error', 'fuse.data'];
  expect(await devcapFields(trace, names)).toEqual(
    await devcapFields(`${ROOT}test/fixtures/0bce65d/fuse.pcapng`, names),
  );
  expect(await devcapFields(trace, ['fuse.path'], 'fuse.time > 0.1 || fuse.error == "ENOSPC"')).toEqual([
    ['/notes/plan.txt'],
    ['/notes/draft.txt'],
  ]);
});

describe.skipIf(lacks('tshark'))('the Lua', () => {
  it('agrees on every field of every message, whole or cut short', async () => {
    const { ask, answer, trace, add, giveUp, recorder } = mount();
    // Small numbers, and letters where names fall.
    const filled = (length: number) =>
      Buffer.from(Array.from({ length }, (_, at) => (at % 8 === 0 ? 0x41 + ((at / 8) % 26) : at % 8 === 4 ? 0x61 : 0)));
    for (const body of [filled(400), filled(13), Buffer.alloc(400, 'name\0'), zeros(400)]) {
      for (const code of [...bodies().byType[0].keys()].filter(
        (code) => code !== Opcode.INIT && code !== Opcode.CUSE_INIT,
      ))
        ask(code, 1, body, body);
      for (const code of [...bodies().byType[2].keys(), 77]) answer(code, body, 0);
    }
    for (const code of [Opcode.CUSE_INIT, Opcode.INIT]) ask(code, 0, filled(400), filled(400));
    ask(Opcode.LOOKUP, 1, join('a\0'));
    answer(-2, zeros(0));
    add(recorder.refusal({ kind: 'refused', what: 'reply', errno: 22, unique: 2n, stillWaits: true }));
    giveUp();
    for (const cause of ['it ended', undefined]) add(recorder.stall({ requests: 3, nanoseconds: 2.5e9 }, cause));
    for (const ending of [{ code: 7 }, { signal: 11 }]) add(recorder.exit('daemon', ending));
    const names = fuse.fields.map(({ name }) => name).filter((name) => name !== 'fuse.cut');
    const rows = await openTrace(trace(), { twoPass: true }).rows(names);
    expect(names.filter((_, index) => rows.every((row) => row[index] === ''))).toEqual([]);
    await expectFuseLuaToAgree(scratchFile('all.pcap', trace()));
  });
});
