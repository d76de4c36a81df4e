import { lstatSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { MODEM_LINES } from '../../../src/linux/modem-lines.ts';
import {
  CONTROL_NAMES,
  FAULT_BITS,
  HEADER_BYTES,
  OFFSETS,
  SerialDirection,
} from '../../../src/protocols/devices/serial/frame.ts';
import { serial } from '../../../src/protocols/devices/serial/serial.ts';
import { Timeline } from '../../../src/sources/kit/clock.ts';
import { SerialRecorder } from '../../../src/sources/serial/recorder/recorder.ts';
import { lacks } from '../../support/needs.ts';
import { DEVCAP, devcapFields, fieldArgs, output, ROOT, rows, start, until } from '../../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../../support/scratch.ts';
import { fakeDevice, hex, MemorySink, openAsProgram } from '../../support/serial-line.ts';
import { expectLuaToAgree } from '../../support/serial-traces.ts';
import { isTshark40, tsharkFields } from '../../support/tshark.ts';
import { pcap } from '../kit/craft.ts';
import { EXPORTED_PDU, handedOn, RTU } from '../kit/serial-samples.ts';

const LINE = { baud: 9600, dataBits: 8, parity: 'even', stopBits: 1 } as const;

const TEXTS: [Buffer, string][] = [
  [Buffer.from('temp=21.5°C\r\n'), '"temp=21.5°C\\r\\n"'],
  [Buffer.from('temp=21.5°C\r\n', 'latin1'), '"temp=21.5\\xb0C\\r\\n"'],
  [Buffer.from('\x1b[0;32mI (31) boot\x1b[0m\n'), '"\\e[0;32mI (31) boot\\e[0m\\n"'],
  [
    Buffer.from('a long enough line that turns \u202e\u009b round\n'),
    '"a long enough line that turns \\xe2\\x80\\xae\\xc2\\x9b round\\n"',
  ],
  [Buffer.from(`${'long '.repeat(80)}\n`), `"${'long '.repeat(80)}\\n"`],
  [hex('01 03 41 42'), '01 03 41 42'],
];

it('shows whole text with escapes, and other bytes in hex', () => {
  const summaries = everyFrame().column('info');
  for (const [bytes, shown] of TEXTS) expect(summaries).toContain(`rx ${bytes.length} bytes: ${shown}`);
});

/** A frame of every type. */
function everyFrame(decodeAs?: string) {
  const sink = new MemorySink();
  const recorder = new SerialRecorder(sink, new Timeline(1_700_000_000n * 10n ** 9n), 'port', decodeAs);
  recorder.setLine(LINE);
  recorder.program(0, 'open');
  recorder.data('tx', Buffer.from('AT "x" 100% \\\r\n'), 'delimiter', 0, 2e6);
  recorder.modemLines(3e6, MODEM_LINES.dtr | MODEM_LINES.ri, MODEM_LINES.ri | MODEM_LINES.cts | MODEM_LINES.dtr);
  recorder.settings(4e6, { baud: 250_000, dataBits: 7, parity: 'mark', stopBits: 2, rtscts: true, xonxoff: 1 });
  recorder.data('rx', Buffer.from(Array.from({ length: 256 }, (_, value) => value)), 'gap', 5e6, 5e6);
  recorder.data('rx', Buffer.alloc(70, 'a'), 'length', 6e6, 6e6);
  for (const [bytes] of TEXTS) recorder.data('rx', bytes, 'gap', 6e6, 6e6);
  for (const keys of ['one tw', 'x\x7fo three\x17\r']) recorder.data('tx', Buffer.from(keys), 'gap', 6e6, 6e6);
  recorder.data('tx', Buffer.from('*******\r'), 'gap', 6e6, 6e6, true);
  recorder.data('rx', Buffer.from('late'), 'gap', 6e6, 6e6, false, FAULT_BITS.delay | FAULT_BITS.flip);
  recorder.program(6e6, 'unplug');
  sink.congested = true;
  recorder.data('rx', Buffer.alloc(1234), 'read', 7e6, 7e6);
  sink.congested = false;
  recorder.program(8e6, 'close');
  for (const name of CONTROL_NAMES) recorder.control(9e6, name);
  return sink;
}

it('reads a trace of release c33aa87', async () => {
  const fields = [
    'type',
    'dir',
    'baud',
    'data_bits',
    'parity',
    'stop_bits',
    'rtscts',
    'ri',
    'boundary',
    'duration',
    'len',
    'lost',
  ];
  const table = await devcapFields(
    `${ROOT}test/fixtures/c33aa87/serial.pcapng`,
    fields.map((name) => `serial.${name}`),
  );
  expect(table.map(String)).toEqual([
    '4,,9600,8,2,1,False,,,,,',
    '1,0,9600,8,2,1,False,,4,2000,15,',
    '3,,9600,8,2,1,False,True,,,,',
    '2,,250000,7,3,2,True,True,,,,',
    '1,1,250000,7,3,2,True,True,2,0,256,',
    '1,1,250000,7,3,2,True,True,5,0,70,',
    '6,1,250000,7,3,2,True,True,,,,1234',
    '5,,250000,7,3,2,True,True,,,,',
  ]);
});

describe.skipIf(lacks('tshark'))('in tshark', () => {
  it('every field and summary is the same', () => expectLuaToAgree(serial, everyFrame()));

  it('DTR and RTS come from the program, also where an older trace has them as rx', async () => {
    const { frames } = everyFrame();
    const [output, input] = frames.slice(2, 4).map(({ bytes, start, end }) => Buffer.from(bytes.subarray(start, end)));
    const older = Buffer.from(output);
    older[older.length - HEADER_BYTES + OFFSETS.dir] = SerialDirection.rx;
    const trace = scratchFile(
      'trace',
      pcap(
        [output, older, input].map((bytes) => ({ bytes })),
        EXPORTED_PDU,
      ),
    );
    for (const fieldsOf of [devcapFields, tsharkFields])
      expect((await fieldsOf(trace, ['_ws.col.Source', '_ws.col.Info'])).map(String)).toEqual([
        'program,Modem lines: DTR CTS; DTR rose',
        'program,Modem lines: DTR CTS; DTR rose',
        'device,Modem lines: DTR RI; CTS fell; RI rose',
      ]);
  });

  it('every field is the same under another dissector', () => expectLuaToAgree(serial, everyFrame('data'), false));

  // Later versions show the frame's own Info tag, which has only the start of a long text.
  it.runIf(isTshark40)('every summary is the same under a dissector that Wireshark lacks', () =>
    expectLuaToAgree(serial, everyFrame('nonesuch')),
  );

  it('Modbus RTU is decoded, with and without our Lua', async () => {
    const [device, link, trace] = [fakeDevice(), scratchPath('port'), scratchPath()];
    const options = ['--device', device.path, '--link', link, '--decode-as', 'mbrtu', '-w', trace];
    const tap = start(DEVCAP, ['capture', 'serial', ...options]);
    await until(() => lstatSync(link, { throwIfNoEntry: false }));
    const program = openAsProgram(link);
    const exchanges = [
      ['01 03 0000 0002 c40b', '01 03 04 000a 0102 5a60'],
      ['01 06 0001 0003 980b', '01 06 0001 0003 980b'],
    ];
    let [asked, answered] = [0, 0];
    for (const [request, response] of exchanges.map((pair) => pair.map(hex))) {
      [asked, answered] = [asked + request.length, answered + response.length];
      program.write(request);
      await device.received(asked);
      device.write(response);
      await program.received(answered);
    }
    tap.child.kill('SIGINT');
    expect(await tap.done).toMatchObject({ code: 0 });

    const settings = ['-o', 'mbrtu.crc_verification:TRUE', '-o', 'mbrtu.tcp.port:502'];
    const fields = fieldArgs(['mbrtu.crc16.status', '_ws.expert', '_ws.col.Info']);
    const env = { ...process.env, HOME: scratchFolder() };
    // Later versions cannot tell a write from its answer, which has the same bytes.
    const write = (side: string) => (isTshark40 ? `${side}: .* Write Single Register$` : 'Write Single Register');
    expect(rows(await output('tshark', ['-r', trace, ...settings, '-Y', 'modbus', ...fields], { env }))).toEqual([
      ['1', '', expect.stringMatching(/Query: .* Read Holding Registers$/)],
      ['1', '', expect.stringMatching(/Response: .* Read Holding Registers$/)],
      ['1', '', expect.stringMatching(write('Query'))],
      ['1', '', expect.stringMatching(write('Response'))],
    ]);
    const answer = 'modbus.func_code == 3 && serial.dir == "rx"';
    expect(await tsharkFields(trace, ['modbus.regval_uint16', '_ws.col.Protocol'], answer)).toEqual([
      ['10,258', 'Modbus RTU'],
    ]);
  });
});

it.skipIf(lacks('tshark'))('marks a bad Modbus CRC in Wireshark and through tshark, as devcap does', async () => {
  const { read, values } = RTU;
  const broadcast = hex('00 06 0001 0003 99da');
  const sent = [read, Buffer.concat([values, broadcast]), Buffer.of(0), Buffer.from(values).fill(0, 4, 5)];
  const trace = scratchFile(
    'trace',
    pcap(
      sent.map((bytes) => handedOn('mbrtu', 'rx', bytes)),
      EXPORTED_PDU,
    ),
  );
  for (const engine of ['devcap', 'tshark']) {
    const shown = rows(
      await output(DEVCAP, [
        'filter',
        '--engine',
        engine,
        '-r',
        trace,
        ...fieldArgs(['_ws.col.Info', 'mbrtu.crc16.status']),
      ]),
    );
    expect(
      shown.map(([info]) => info.endsWith(' [Bad CRC]')),
      engine,
    ).toEqual([false, false, false, true]);
    expect([shown[0][1], shown[3][1]], engine).toEqual(['1', '0']);
  }
});
