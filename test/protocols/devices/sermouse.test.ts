import { describe, expect, it } from 'vitest';
import { encodePnp } from '../../../src/protocols/devices/sermouse/pnp.ts';
import { sermouse } from '../../../src/protocols/devices/sermouse/sermouse.ts';
import { MOUSE_PROTOCOLS } from '../../../src/protocols/devices/sermouse/wire-formats.ts';
import { Timeline } from '../../../src/sources/kit/clock.ts';
import { MouseRecorder } from '../../../src/sources/serial/line/mouse-recorder.ts';
import { mouseEmu } from '../../../src/sources/serial/mouse-emu/source.ts';
import { lacks } from '../../support/needs.ts';
import { devcapFields, ROOT } from '../../support/run.ts';
import { captured, hex, MemorySink } from '../../support/serial-line.ts';
import { expectLuaToAgree } from '../../support/serial-traces.ts';
import { tshark } from '../../support/tshark.ts';

/** A frame of every type, and PnP blocks that are sound, damaged and cut short. */
function everyFrame() {
  const sink = new MemorySink();
  const timeline = new Timeline(1_700_000_000n * 10n ** 9n);
  const recorder = new MouseRecorder(sink, { name: 'mouse', description: 'A mouse', timeline, isLive: false });
  const identity = { id: 'ABC0001', serial: '00001234', class: 'MOUSE', compatible: 'PNP0F0A', name: '100% MOUSE' };
  recorder.garbage(0, Buffer.alloc(30, 0x25));
  recorder.protocol = 'wheel';
  recorder.line(1e6, 'rts-high');
  recorder.id(2e6, hex('cd da'));
  recorder.id(3e6, Uint8Array.from(encodePnp(identity, '6-bit')));
  recorder.id(4e6, Uint8Array.from(encodePnp(identity, '7-bit')).fill(0x39, 12, 13));
  recorder.id(5e6, Uint8Array.from(encodePnp(identity, '7-bit').slice(0, 23)));
  recorder.command(6e6, Buffer.from('*q'));
  recorder.command(7e6, hex('00 ff'));
  recorder.line(8e6, 'host-speed', 9600);
  recorder.motion(9e6, hex('63 3b 07 1e'), { dx: -5, dy: 7, wheel: -2, buttons: 6 });
  return sink;
}

it('reads a trace of release c33aa87', async () => {
  const fields = ['type', 'protocol', 'sender', 'baud', 'event', 'dx', 'dy', 'wheel', 'left', 'middle', 'right', 'id'];
  const names = [...fields, 'pnp.checksum_good', 'command'].map((name) => `sermouse.${name}`);
  expect((await devcapFields(`${ROOT}test/fixtures/c33aa87/sermouse.pcapng`, names)).map(String)).toEqual([
    '5,0,0,1200,,,,,,,,,,',
    '4,4,1,1200,2,,,,,,,,,',
    '2,4,0,1200,,,,,,,,MZ,,',
    '2,4,0,1200,,,,,,,,ABC0001,True,',
    '2,4,0,1200,,,,,,,,ABC0001,False,',
    '2,4,0,1200,,,,,,,,ABC0001,,',
    '3,4,1,1200,,,,,,,,,,*q',
    '3,4,1,1200,,,,,,,,,,??',
    '4,4,1,9600,4,,,,,,,,,',
    '1,4,0,1200,,-5,7,-2,True,True,False,,,',
  ]);
});

describe.skipIf(lacks('tshark'))('in tshark', () => {
  it('the tree shows the bits of the wire bytes', async () => {
    const tree = await tshark('-r', `${ROOT}test/fixtures/c33aa87/sermouse.pcapng`, '-Y', 'sermouse.dx', '-V');
    for (const row of [
      'Byte 1: 0x63',
      '..1. .... = Left button: 1',
      '..11 1011 = dx, bits 5 to 0: 59',
      '.... 1110 = Wheel clicks downwards: -2',
    ]) {
      expect(tree).toContain(row);
    }
  });

  it('every field and summary is the same and nothing is malformed, in 5,000 frames of all the mice', async () => {
    const sink = everyFrame();
    for (const [seed, protocol] of MOUSE_PROTOCOLS.entries()) {
      sink.frames.push(...(await captured(mouseEmu, { protocol, seed, speed: 0, baud: 9600 }, 15)).frames);
    }
    expect(sink.frames.length).toBeGreaterThan(5000);
    await expectLuaToAgree(sermouse, sink);
  });
});
