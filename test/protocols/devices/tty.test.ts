import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Frame } from '../../../src/capfile/frame.ts';
import { TraceReader } from '../../../src/capfile/trace-reader.ts';
import { Dissector } from '../../../src/dissection/dissector.ts';
import { DeviceFrameBuilder } from '../../../src/protocols/devices/envelope.ts';
import { TTY_FIELDS } from '../../../src/protocols/devices/tty/fields.ts';
import { KEYS, REPORTS } from '../../../src/protocols/devices/tty/key-names.ts';
import { PARAMETERS, SEQUENCES } from '../../../src/protocols/devices/tty/sequence-names.ts';
import { lacks } from '../../support/needs.ts';
import { DEVCAP, devcapFields, output, ROOT } from '../../support/run.ts';
import { scratchFile } from '../../support/scratch.ts';
import { tshark } from '../../support/tshark.ts';
import { emulatedTerminal, pcapngSink, raw, recorded } from '../../support/tty-trace.ts';
import { terminalBytes } from './terminal-bytes.ts';

const FIRST_RELEASE = `${ROOT}test/fixtures/c33aa87/tty.pcapng`;

it('reads a trace of release c33aa87', async () => {
  const fields = 'type dir pid data text masked seq seq.params key mouse.x termios.echo termios.changed rows cols term'
    .concat(' signal flow.flushread lost reason exit.code exit.signal')
    .split(' ');
  const rows = await devcapFields(
    FIRST_RELEASE,
    fields.map((field) => `tty.${field}`),
  );
  expect(rows.map((row) => row.flatMap((cell, index) => (cell ? `${fields[index]}=${cell}` : [])).join(' '))).toEqual([
    'type=3 rows=24 cols=80 term=xterm',
    'type=2 termios.echo=True',
    'type=1 dir=2 pid=4242 data=636166c3 text=caf masked=False',
    'type=1 dir=2 pid=4242 data=a9201b5b313b33 text=é  masked=False',
    'type=1 dir=2 pid=4242 data=316d7265641b5b6d0d0a text=red\\r\\n masked=False seq=SGR,SGR seq.params=1;31',
    'type=1 dir=1 data=1b5b411b5b3c303b31323b354d masked=False seq=KEY,MOUSE seq.params=<0;12;5 key=Up mouse.x=12',
    'type=1 dir=1 data=1b masked=False key=Escape',
    'type=2 pid=4242 termios.echo=False termios.changed=-echo',
    'type=1 dir=1 data=2a2a2a2a2a2a0d text=******\\r masked=True key=Enter',
    'type=4 signal=2',
    'type=5 flow.flushread=True',
    'type=7 lost=512',
    'type=8 pid=4242 reason=devcap stopped',
    'type=6 pid=4242 exit.code=3',
    'type=6 exit.signal=9',
  ]);
});

/** A table's key as bytes that it stands for. */
const spelled = (id: string) =>
  id
    .replace(/^CSI ([\]~])(\d+)$/, 'CSI $2$1')
    .replace(/^ESC \]P/, '$&1ff8000')
    .replace(/^ESC (\]\d*|[PX^_])$/, '$&;text\x07')
    .replace('CSI ', '\x1b[')
    .replace('ESC ', '\x1b');

function everyName() {
  const numbers = Object.values(PARAMETERS).flatMap(Object.keys);
  return recorded((recorder) => {
    for (const id of Object.keys(SEQUENCES)) recorder.output(raw(spelled(id)));
    for (const form of ['m', 'h', 'J', 'K', 'g', 'n', 'q']) {
      recorder.output(raw(numbers.map((number) => `\x1b[${number}${form}\x1b[?${number}${form}`).join('')));
    }
    for (const id of Object.keys({ ...KEYS, ...REPORTS })) recorder.input(raw(spelled(id)));
    for (let code = 0; code < 256; code++) recorder.input(raw(`\x1b[<${code};1;2m${String.fromCharCode(code)}.`));
    recorder.output(raw(`\x1b]0;${'\xc3\xa9'.repeat(200)}\x07\x1b[${'1;'.repeat(200)}m`));
  });
}

function arbitraryBytes() {
  return recorded((recorder) => {
    for (const bytes of fc.sample(terminalBytes, 700)) {
      recorder.output(bytes);
      recorder.input(bytes);
    }
  });
}

/** Frames of every type with headers of every length, as damage or a later devcap might leave them. */
function oddHeaders() {
  const { sink, trace } = pcapngSink();
  const frame = Object.assign(new Frame(), { interface: sink.addInterface({ linkType: 252 }) });
  const builder = new DeviceFrameBuilder('tty', 'TTY');
  const headers = fc.sample(fc.uint8Array({ maxLength: 80, size: 'max' }), 400);
  for (const [index, header] of headers.entries()) {
    header.set([index % 3, header[1], 0, index % 5].slice(0, header.length));
    frame.setBytes(builder.build(index % 10, 'odd', header, raw(index % 4 ? 'x\x1b[m' : '')));
    sink.write(frame);
  }
  return trace();
}

type Layers = Record<string, string[]>;

/** JSON, because tshark 4.0 prints line ends in -T fields as they are. It also prints booleans as 1 and 0. */
function framesOf(json: string) {
  const frames: { _source: { layers: Layers } }[] = JSON.parse(
    json.replace(/"True"/g, '"1"').replace(/"False"/g, '"0"'),
  );
  return frames.map(({ _source }) => _source.layers);
}

const squeezed = (line: string) => line.replace(/[\s→]+/g, ' ').trim();

describe.skipIf(lacks('tshark'))('the Lua dissector', () => {
  const asJson = ['-T', 'json', ...TTY_FIELDS.flatMap(({ name }) => ['-e', name])];

  it.each([
    ['every type of frame', () => readFileSync(FIRST_RELEASE)],
    ['the parts for lines', () => readFileSync(`${ROOT}test/fixtures/0bce65d/tty-lines.pcapng`)],
    ['an emulated session', () => emulatedTerminal(600)],
    ['every name in the tables', everyName],
    ['arbitrary bytes', arbitraryBytes],
    ['odd headers', oddHeaders],
  ])('gives the values and columns that devcap gives for %s', async (_, make) => {
    const path = scratchFile('tty.pcapng', await make());
    const [theirs, ours, list] = await Promise.all([
      tshark('-r', path, ...asJson, '-e', '_ws.lua.error'),
      output(DEVCAP, ['filter', '-r', path, ...asJson]),
      tshark('-r', path, '-o', 'gui.column.format:s,%s,d,%d,i,%i'),
    ]);
    expect(framesOf(theirs)).toEqual(framesOf(ours));
    const dissector = new Dissector({ fields: [], describes: true });
    const reader = new TraceReader([path]);
    const described: string[] = [];
    const describeFrame = () => {
      dissector.dissect(reader.frame);
      const { source, destination, info } = dissector.summarize();
      return described.push(squeezed(`${source} ${destination} ${info}`)) > 0;
    };
    while (await reader.readBatch(describeFrame));
    expect(list.split('\n').slice(0, -1).map(squeezed)).toEqual(described);
  });
});
