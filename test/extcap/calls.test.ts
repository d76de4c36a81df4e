import { closeSync, constants, existsSync, openSync, symlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ControlCommand, encodeMessage, MessageReader } from '../../src/extcap/control-pipes.ts';
import { CONTROLS } from '../../src/extcap/controls.ts';
import { SOURCES } from '../../src/sources/registry.ts';
import { makeFifo, readFifo } from '../support/fifo.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, devcapFields, output, start, until } from '../support/run.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

const on = (source: string) => ['--extcap-interface', `devcap-${source}`];

function capture(source: string, ...options: string[]) {
  const fifo = makeFifo();
  const reader = readFifo(fifo);
  const running = start(DEVCAP, ['--capture', ...on(source), '--fifo', fifo, ...options]);
  const trace = () => scratchFile('fifo.pcapng', reader.bytes());
  return { ...running, reader, trace };
}

describe('discovery calls', () => {
  it('lists every source and the toolbar', async () => {
    const { stdout, stderr } = await devcap('--extcap-interfaces', '--extcap-version=4.0');
    const names = [...stdout.matchAll(/^interface \{value=devcap-(.*?)\}/gm)].map(([, name]) => name);
    expect(names).toEqual(
      expect.arrayContaining([
        'veth-emu',
        'mouse-emu',
        'serial-emu',
        'tty-emu',
        'veth',
        'mouse',
        'serial',
        'tty',
        'console',
      ]),
    );
    expect(stdout).toMatch(/^extcap \{version=\d/);
    expect(stdout).toContain('{role=logger}');
    expect(stderr).toBe('');
  });

  it.each([
    ['veth-emu', 1],
    ['tty', 252],
  ])('gives the link type of %s', async (source, number) => {
    expect((await devcap('--extcap-dlts', ...on(source))).stdout).toMatch(
      new RegExp(`^dlt \\{number=${number}\\}.*\n$`),
    );
  });

  it('reloads one selector, whatever values the dialog passes', async () => {
    const { stdout } = await devcap(
      '--extcap-config',
      ...on('tty'),
      '--extcap-reload-option',
      'device',
      '--command',
      '--capture',
    );
    expect(stdout).toMatch(/^(value .*\n)+$/);
  });

  it.each(SOURCES.map((source) => [source.name, source]))(
    'asks for what %s needs in a way that can be saved',
    async (name, source) => {
      const { stdout } = await devcap('--extcap-config', ...on(name));
      const required = stdout.split('\n').filter((line) => line.includes('{required=true}'));
      const needs = source.needsDialog === true || Object.values(source.options).some((option) => option.required);
      expect(required.length > 0).toBe(needs);
      // Wireshark would open the dialog at every start.
      expect(required.join()).not.toMatch(/save=false|type=password|default=/);
      expect(stdout).not.toContain('(none)');
    },
  );

  it("leaves duplicates out by default in the GUI's dialog, but not for tshark", async () => {
    const tshark = join(scratchFolder(), 'tshark');
    symlinkSync('/bin/sh', tshark);
    const isTicked = async (caller: string) =>
      /call=--dedup.*default=true/.test(
        await output(caller, ['-c', '"$@"; :', '', DEVCAP, '--extcap-config', ...on('veth')]),
      );
    expect([await isTicked('sh'), await isTicked(tshark)]).toEqual([true, false]);
  });

  it('has nothing to clean up after a kill', async () => {
    expect(await devcap('--extcap-cleanup-postkill', ...on('veth'))).toMatchObject({ code: 0, stdout: '', stderr: '' });
  });

  it.skipIf(lacks('tcpdump')).each([
    ['veth-emu', 'udp port 53', /^$/],
    ['veth', 'udp prot 53', /^.*syntax error.*\n$/],
    ['mouse-emu', 'sermouse.dx > 0', /^$/],
    ['mouse-emu', '', /^$/],
    ['mouse-emu', 'sermouse.dz > 0', /^.*sermouse\.dz.*\n$/],
    ['tty', '--capture', /^.+\n$/],
  ])('checks a filter on %s: %s', async (source, filter, answer) => {
    const { code, stdout } = await devcap('--extcap-capture-filter', filter, ...on(source));
    expect([code, stdout]).toEqual([0, expect.stringMatching(answer)]);
  });
});

describe('the capture call', () => {
  it('opens the fifo before it fails', async () => {
    const { done, reader, trace } = capture('mouse-emu', '--speed', '-1');
    await reader.ended;
    expect((await done).stderr).toMatch(/^devcap: --speed must be a number from 0 .*\n$/);
    expect(await devcapFields(trace(), ['frame.number'])).toEqual([]);
  });

  it.each([
    ['a bad value', 'mouse-emu', ['--speed', '-1'], /^devcap: "Speed" must be a number/],
    ['no command for a terminal', 'tty', [], /nobody could see .*give "Command", or choose a "Terminal"/],
    ['an unknown interface', 'nothing', [], /--extcap-interface must be/],
    ['its last frame', 'mouse-emu', ['--speed', '0', '--script', scratchFile('script', 'click')], /^$/],
  ])("waits for the GUI's thread to open the control pipe, after %s", async (_, source, options, said) => {
    const controlIn = makeFifo();
    const { done, reader } = capture(source, '--extcap-control-in', controlIn, ...options);
    await reader.ended;
    // This fails where the GUI's own call would block.
    const fd = openSync(controlIn, constants.O_WRONLY | constants.O_NONBLOCK);
    expect((await done).stderr).toMatch(said);
    closeSync(fd);
  });

  it('takes the control pipe away from a GUI that has not come by the end', async () => {
    const controlIn = makeFifo();
    const { child, done, reader } = capture('serial', '--extcap-control-in', controlIn);
    await reader.ended;
    child.kill();
    await done;
    expect(existsSync(controlIn)).toBe(false);
  });

  it('applies a display filter to a device, and is silent', async () => {
    const script = scratchFile('script', 'move 40 0\nclick\nmove 0 40\n');
    const { done, reader, trace } = capture(
      'mouse-emu',
      '--extcap-capture-filter',
      'sermouse.left == 1',
      '--script',
      script,
      '--seed',
      '',
      '--speed',
      '0',
    );
    await reader.ended;
    expect(await done).toMatchObject({ code: 0, stderr: '' });
    expect(await devcapFields(trace(), ['sermouse.left'])).toEqual([['True']]);
  });

  it('obeys the toolbar', async () => {
    const [controlIn, controlOut] = [makeFifo(), makeFifo()];
    const script = scratchFile('script', 'wait 100s\n');
    const { child, done, reader, trace } = capture(
      'mouse-emu',
      '--extcap-control-out',
      controlOut,
      '--extcap-control-in',
      controlIn,
      '--script',
      script,
    );
    const toolbar = readFifo(controlOut);
    const heard = () => [...new MessageReader().read(toolbar.bytes())];
    const said = (text: string) => heard().some(({ payload }) => payload.includes(text));
    await until(() => said('Capturing from mouse-emu') && reader.bytes().length > 0);
    const fd = openSync(controlIn, 'w');
    const send = (control: number, command: number, text = '') =>
      writeSync(fd, encodeMessage({ control, command, payload: Buffer.from(text) }));
    const frames = (filter: string) => devcapFields(trace(), ['frame.comment'], filter);

    await until(async () => (await frames('sermouse.type == "id"')).length > 0);
    send(CONTROLS.marker.number, ControlCommand.set, 'left over');
    send(0, ControlCommand.initialized);
    send(CONTROLS.click.number, ControlCommand.set);
    await until(async () => (await frames('sermouse.type == "motion"')).length === 2);
    send(CONTROLS.marker.number, ControlCommand.set, 'look here');
    await until(async () => (await frames('frame.comment == "look here"')).length === 1);
    send(CONTROLS.reset.number, ControlCommand.set);
    await until(async () => (await frames('sermouse.type == "line"')).length > 2);
    send(CONTROLS.pause.number, ControlCommand.set, '\x01');
    send(CONTROLS.click.number, ControlCommand.set);
    await until(() => heard().some(({ payload }) => /paused, [1-9]/.test(String(payload))));
    send(CONTROLS.pause.number, ControlCommand.set, '\x00');
    await until(async () => (await frames('frame.comment contains "left out during the pause"')).length === 1);
    child.kill('SIGTERM');
    await reader.ended;
    closeSync(fd);

    expect(await done).toMatchObject({ code: 0, stderr: '' });
    expect(await frames('sermouse.left == 1')).toHaveLength(1);
    expect(await frames('frame.comment == "left over"')).toEqual([]);
    expect(heard()).toContainEqual({
      control: CONTROLS.click.number,
      command: ControlCommand.enable,
      payload: Buffer.alloc(0),
    });
  });
});
