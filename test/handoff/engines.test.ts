// Each flag of `devcap filter`, and the everyday pairs, must give one answer whichever engine does the run.
import { existsSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { dashed } from '../../src/cli/command.ts';
import { filterCommand } from '../../src/cli/filter.ts';
import { TSHARK_WORD } from '../../src/cli/tshark-flags.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, output, ROOT, run } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { readFrames } from '../support/trace-bytes.ts';
import { isTshark40 } from '../support/tshark.ts';

const KEYS = `${ROOT}docs/examples/keys.log`;
const keys = readFileSync(KEYS, 'utf8');
const OWN_COLUMNS = 'gui.column.format: "No.", "%m", "Details", "%i"\ngui.column.hidden: %i\n';

/** The lines below are read by bash, with these variables, and OUT for a new file. */
const files = {
  DEVCAP,
  KEYS,
  TRACE: scratchPath(),
  WEB: `${ROOT}docs/examples/web.pcap`,
  KEYS_16: scratchFile('keys', Buffer.from(`\ufeff${keys.replaceAll('\n', '\r\n')}`, 'utf16le')),
  KEYS_BOM: scratchFile('keys', `\ufeff${keys.replace(/^#.*\n/gm, '').replaceAll(' ', '\t')}`),
  MACROS: scratchFile('macros', '"from","udp.srcport == $1"\n'),
  RULES: scratchFile(
    'rules',
    'theirs: none http2.headers.path == "/big" && !tftp.block\nours: none http2.headers.path == "/big"',
  ),
  // What a user has set in Wireshark must change nothing.
  WIRESHARK_CONFIG_DIR: dirname(scratchFile('preferences', `${OWN_COLUMNS}tcp.relative_sequence_numbers: FALSE\n`)),
};

const NUMBERS = '-T fields -e frame.number';
const DECRYPTED = `-Y 'http2.headers.path == "/big"' ${NUMBERS}`;

/** The words that describe a frame are each engine's own, so only what a pattern matches is compared there. */
const TREE = /^Frame \d+|(?<=^ +)(Source|Destination) Port: \d+/gm;
const BYTES = /^[\da-f]{4} {2}[\da-f ]{47}/gm;
const FRAME_COUNTS = /(?<=^ *)(eth|udp|tcp) +frames:\d+/gm;

const LINES: readonly (readonly [line: string, compared?: RegExp])[] = [
  [`-r $TRACE -n -l -c 30 -Y tcp ${NUMBERS} -e tcp.seq`],
  [`-r $TRACE $TRACE --named tcp-handshakes -Y 'tcp.flags.ack == 0' --count`],
  [`-r $TRACE $TRACE --dedup -c 70 --count`],
  [`-r - --macros $MACROS -Y '$from(53)' --first 1 ${NUMBERS} < <(cat $TRACE)`],
  [`-r /dev/fd/3 --count -w /dev/fd/4 3<$TRACE 4>$OUT`],
  [`-r $TRACE --two-pass -Y dns.response_in ${NUMBERS} -e dns.response_in`],
  [`-r $TRACE -2 -Y tcp --first 2 ${NUMBERS}`],
  [`-r $TRACE -2 -Y dns.response_in --first 1 --count -w $OUT`],
  [`-r $TRACE -2 -R tcp -c 25 ${NUMBERS} -e tcp.srcport`],
  [`-r $TRACE -2 -R udp --first 3 -T csv -e frame.number -e udp.srcport`],
  [`-r $TRACE -Y dns -w $OUT -F pcap`],
  [`-r $TRACE -Y dns -w - -F nsecpcap >$OUT`],
  [`-r $TRACE -Y dns -w $OUT -T csv -e ip.src -e dns.qry.name`],
  [`-r - -Y dns -w $OUT -T json --no-duplicate-keys -e ip.src < <(cat $TRACE)`, /"ip\.src": [^\]]*|^[[\]]/gm],
  [`-r $TRACE -Y dns -w $OUT ${NUMBERS} -e ip.addr -E header=y -E separator=, -E quote=d -E occurrence=l`],
  [`-r $TRACE -Y dns --count -w >(cat >$OUT); wait $!`],
  [`-r $TRACE -Y 'udp.port == 1' -T csv -e ip.src -w $OUT`],
  [`-r $TRACE -Y dns -w $OUT -P -t e`, /^ *\d+ /gm],
  [`-r $TRACE -Y dns -t u -T fields -e _ws.col.Time -e _ws.col.protocol -e _ws.col.def_src`],
  [`-r $TRACE -Y arp -T csv`, /^([^,]*,){2}|,ARP,\d+/gm],
  [`-r $TRACE -Y dns -V`, TREE],
  [`-r $TRACE -c 22 -O tcp`, TREE],
  [`-r $TRACE -Y arp -x -w $OUT`, BYTES],
  [`-r $TRACE -q -z io,phs -c 30`, FRAME_COUNTS],
  [`-r $TRACE -z io,phs -Y tcp --first 3 --count`, /(eth|tcp) +frames:\d+|^\d+$/gm],
  [`-r $TRACE -d udp.port==53,data -Y 'udp.port == 53 && !dns' ${NUMBERS}`],
  [`-r $TRACE -o tcp.relative_sequence_numbers:FALSE -Y tcp ${NUMBERS} -e tcp.seq`],
  [`-r $WEB -o tls.keylog_file:$KEYS ${DECRYPTED}`],
  [`-r $WEB -o tls.keylog_file:$KEYS_16 ${DECRYPTED}`],
  [`-r $WEB -o ssl.keylog_file:$KEYS_BOM ${DECRYPTED}`],
  [`-r $WEB -o tls.keylog_file:<(cat $KEYS) -2 --first 1 ${DECRYPTED}`],
  ['--list-named'],
];

const FAILURES: readonly (readonly [line: string, code: number])[] = [
  [`-r $WEB -o tls.keylog_file:$KEYS.none ${DECRYPTED}`, 3],
  ['-r $TRACE -T csv -x', 2],
  ['-r $KEYS --count -w $OUT', 3],
  ['-r $TRACE -T fields -e _ws.col.Nothing', 2],
];

async function devcap(words: string, variables = {}) {
  const OUT = scratchPath('out');
  const env = { ...process.env, ...files, HOME: scratchFolder(), OUT, ...variables };
  const result = await run('bash', ['-c', `$DEVCAP ${words}`], { env });
  const written = existsSync(OUT) && {
    magic: readFileSync(OUT).toString('hex', 0, 4),
    frames: (await readFrames(OUT)).frames.map(({ seconds, nanoseconds, data }) => [seconds, nanoseconds, data]),
  };
  return { ...result, written };
}

const throughBoth = (line: string) =>
  Promise.all(['devcap', 'tshark'].map((engine) => devcap(`filter --engine ${engine} ${line}`)));

it('has a line for every flag of filter', () => {
  const used = new Set(LINES.flatMap(([line]) => line.split(' ')));
  const untried = Object.keys(filterCommand.flags()).filter((name) => !used.has(dashed(name)));
  // Each of these is for one engine, or chooses it.
  expect(untried.sort()).toEqual(['engine', 'reference-frame', TSHARK_WORD]);
});

describe.skipIf(lacks('tshark')).concurrent('both engines', () => {
  beforeAll(async () => {
    const emulation = '--seed 1 --speed 0 --start-time 1700000000.123456789 -c 60'.split(' ');
    await output(DEVCAP, ['capture', 'veth-emu', ...emulation, '-w', files.TRACE]);
  });

  it.for(LINES)('agree on %s', async ([line, compared], { expect }) => {
    const [own, theirs] = (await throughBoth(line)).map(({ code, stdout, stderr, written }) => {
      const text = compared ? stdout.match(compared)?.join('\n').replace(/ +/g, ' ') : stdout;
      return {
        code,
        text,
        written,
        warnings: stderr.match(/warning: (not decoded|not seen|the filter may)(?!.*this tshark).*/g),
      };
    });
    expect(theirs).toEqual(own);
    expect(own.code).toBe(0);
    expect(compared || !own.written ? own.text : own.written.frames.length || own.text).toBeTruthy();
  });

  it.for(FAILURES)('give no answer for %s', async ([line, code], { expect }) => {
    for (const result of await throughBoth(line)) expect(result).toMatchObject({ code, stdout: '', written: false });
  });

  it('refuse --reference-frame for tshark', async ({ expect }) => {
    const [own, theirs] = await throughBoth(`-r $TRACE --reference-frame 1 -Y 'ip.id == \${ip.id}' ${NUMBERS}`);
    expect([own.stdout, theirs.stdout, theirs.code]).toEqual(['1\n', '', 2]);
  });

  it('share one piped key log in a check, and refuse a mistyped one', async ({ expect }) => {
    const { code, stdout } = await devcap('check $RULES $WEB --engine auto -o tls.keylog_file:<(cat $KEYS_16)');
    expect([code, stdout.match(/^(ok|FAIL) +\w+/gm)]).toEqual([1, ['FAIL  theirs', 'FAIL  ours']]);
    const mistyped = await devcap('check $RULES $WEB --engine tshark -o tls.keylog_file:$KEYS.none');
    expect(mistyped).toMatchObject({ code: 3, stdout: '', stderr: expect.stringContaining('cannot read the key log') });
  });

  it("keep a user's own column beside the usual ones", async ({ expect }) => {
    const columns = `-o 'gui.column.format:"Port","%Cus:udp.srcport"' -e _ws.col.protocol`;
    const { stdout } = await devcap(
      `filter --engine tshark -r $TRACE -c 1 -T fields ${columns} -e ${isTshark40 ? '_ws.col.Port' : 'udp.srcport'}`,
    );
    expect(stdout).toBe('DHCP\t68\n');
  });

  it('warn of a protocol that is turned off in Wireshark', async ({ expect }) => {
    const WIRESHARK_CONFIG_DIR = dirname(scratchFile('disabled_protos', '# Off\ndns\nsmb2\n'));
    const { stdout, stderr } = await devcap('filter --engine tshark -r $TRACE --count dns', { WIRESHARK_CONFIG_DIR });
    expect([stdout, stderr]).toEqual(['0\n', expect.stringContaining('warning: tshark does not decode dns;')]);
  });
});
