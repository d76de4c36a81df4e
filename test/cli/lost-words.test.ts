// No word of a command line is dropped or misread.
import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { DEVCAP, run } from '../support/run.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { udpTrace } from '../support/trace-bytes.ts';

const TRACE = scratchFile('a.pcap', udpTrace(6, 7));
const EMULATE = 'capture veth-emu --speed 0 -c 1';

/** bash reads the line, in a folder of its own. Node cannot pass an argument that is not UTF-8. */
async function devcap(line: string, cwd = scratchFolder()) {
  const env = { ...process.env, DEVCAP, TRACE, HOME: cwd, XDG_CONFIG_HOME: undefined, XDG_STATE_HOME: undefined };
  const result = await run('bash', ['-c', line.includes('$DEVCAP') ? line : `$DEVCAP ${line}`], { cwd, env });
  return { ...result, made: readdirSync(cwd) };
}

it.each([
  [
    'capture serial --device a --device b',
    '--device takes one value, not "a" and "b"; keep one, or run a capture for each',
  ],
  ['capture serial /dev/a -i /dev/b', '--device takes one value, not "/dev/b" and "/dev/a"'],
  ['capture dev-emu -s 5 --snaplen 9', '--snaplen takes one value, not "9" and "5"'],
  ['capture ssh --password a --password b', '--password takes one value, not two; keep one'],
  ['capture ssh --host a --container ""', '--container must be the name of a container'],
  ['filter -r $TRACE -Y udp -Y tcp', '-Y takes one value, not "udp" and "tcp"'],
  ['filter -r $TRACE --count=yes', '--count takes no value'],
  ['filter -r $TRACE --count --count=false', '--count takes one value'],
  ['replay $TRACE --file b', 'replay takes one file'],
  ['fields --prefix ip --prefix tcp', 'fields takes one prefix'],
  ['install -- --system', 'install takes no words after --'],
  ['--extcap-dlts --extcap-interface devcap-veth --extcap-interface devcap-tty', '--extcap-interface takes one value'],
  [`${EMULATE} -w $'caf\\xe9.pcapng'`, '"caf\\xe9.pcapng" is not UTF-8'],
  ["check $'caf\\xe9.rules' $TRACE", '"caf\\xe9.rules" is not UTF-8'],
  ["filter -r $TRACE -o $'tls.keylog_file:\\xe9'", '"tls.keylog_file:\\xe9" is not UTF-8'],
  ["capture ssh --password $'secr\\xe9t'", 'devcap: the password is not UTF-8\n'],
  ["capture tty -- touch $'caf\\xe9' $'caf\\xe8'", '"caf\\xe9" is not UTF-8'],
  ["capture tty -- $'./caf\\xe9'", '"./caf\\xe9" is not UTF-8'],
  ["--capture --extcap-interface devcap-veth-emu --fifo $'caf\\xe9'", '"caf\\xe9" is not UTF-8'],
  ["HOME=$HOME/$'caf\\xe9' $DEVCAP install", 'HOME is not UTF-8'],
])('refuses %s', async (line, message) => {
  expect(await devcap(line)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message), made: [] });
});

it.each([
  ['--seed 1 --seed 2', '--seed takes one value'],
  ['--extcap-capture-filter udp --extcap-capture-filter tcp', '--extcap-capture-filter takes one value'],
  ["--extcap-capture-filter $'\\xe9'", 'is not UTF-8'],
])('opens the fifo before it refuses %s from Wireshark', async (words, message) => {
  const result = await devcap(`--capture --extcap-interface devcap-veth-emu --fifo out ${words}`);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message), made: ['out'] });
});

it.each([
  ['filter -r $TRACE -c 1 -c 1 --count --count', '1\n', ''],
  [`${EMULATE} -q --seed 1 --seed 1 -s 99 -s 99 -T fields -e frame.number`, '1\n', ''],
  [
    'filter -r $TRACE -c 1 -T fields -e ip.src -e ip.dst -E separator=a -E separator=b',
    '192.0.2.1b192.0.2.2\n',
    '-E separator=a does nothing, since -E separator=b replaces it',
  ],
  [
    'filter -r $TRACE --count -d udp.port==6,dns -d udp.port==7,dns -d udp.port==6,data',
    '2\n',
    '-d udp.port==6,dns does nothing, since -d udp.port==6,data replaces it',
  ],
  ['filter -r $TRACE -c 1 -V -T fields -e udp.dstport', '6\n', '-V does nothing with -T fields'],
  [
    'filter -r $TRACE --count --reference-frame 1',
    '2\n',
    '--reference-frame does nothing, since the filter has no field reference',
  ],
  ['filter --list-named -r $TRACE >out', '', '-r does nothing with --list-named'],
  [
    'capture tty-emu -q -c 1 -w out --scenario flow --script <(echo \'type "a"\')',
    '',
    '--scenario does nothing with --script',
  ],
  ['capture -D >out', '', ''],
  ['capture -D -c 1 >out', '', '-D only lists the interfaces, so the other words do nothing'],
  [`${EMULATE} -q -w out -d udp.port==6,dns`, '', '-d does nothing to the trace that -w writes'],
])('runs %s', async (line, stdout, warning) => {
  expect(await devcap(line)).toMatchObject({ code: 0, stdout, stderr: warning && `devcap: warning: ${warning}\n` });
});

it('checks a trace that is called help', async () => {
  const { code, stdout } = await devcap(
    'check <(echo "quiet: none udp") help',
    dirname(scratchFile('help', udpTrace(6))),
  );
  expect([code, stdout]).toEqual([1, expect.stringMatching(/^FAIL +quiet/)]);
});

describe('a name beyond ASCII', () => {
  it('is written, even with U+FFFD in it', async () => {
    expect(await devcap(`${EMULATE} -w é\ufffd`)).toMatchObject({ code: 0, made: ['é\ufffd'] });
  });

  it.skipIf(lacks('root'))("reaches a traced command's arguments as it is", async () => {
    const cwd = scratchFolder();
    expect((await devcap("capture dev -q -w /dev/null -- touch $'caf\\xe9'", cwd)).code).toBe(0);
    expect(readdirSync(cwd, 'latin1')).toEqual(['caf\xe9']);
  });
});
