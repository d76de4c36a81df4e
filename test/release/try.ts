// `tsx test/release/try.ts TARGET`: tries an executable of release/ on its own system, which must have Wireshark. It
// installs into the user's Wireshark and uninstalls, so it is for a machine that is thrown away.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findTshark } from '../../src/handoff/find-tshark.ts';
import { packagePath } from '../../src/support/package.ts';

const release = process.env.DEVCAP_RELEASE_FOLDER ?? packagePath('release');
const devcap = join(release, `devcap-${process.argv[2]}${process.platform === 'win32' ? '.exe' : ''}`);
const tshark = findTshark() ?? assert.fail('tshark is not installed');
const cwd = mkdtempSync(join(tmpdir(), 'devcap-é-'));

function run(program: string, ...args: string[]) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd, encoding: 'utf8', timeout: 120_000 });
  assert.equal(status, 0, `${program} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout.replaceAll('\r', '');
}

run(devcap, 'install');
assert.doesNotMatch(run(devcap, 'doctor'), /^limit .*(koffi|serialport|\.node)/m);
const moves = ['-f', 'sermouse.dx>0&&frame.len>1', '-c', '2', '-T', 'fields', '-e', 'sermouse.dx'];
assert.match(run(tshark, '-i', 'devcap-mouse-emu', ...moves), /^[1-9]\d*\n[1-9]\d*\n$/);

run(devcap, 'capture', 'veth-emu', '--seed', '1', '--speed', '0', '-c', '50', '-w', 'net.pcapng');
assert.equal(run(devcap, 'filter', '-r', 'net.pcapng', '-Y', 'eth', '--count'), '50\n');
assert.match(run(devcap, 'check', 'network', 'net.pcapng'), /rules held/);
// tshark has this field, and devcap does not.
assert.equal(run(devcap, 'filter', '-r', 'net.pcapng', '-Y', '!smb2', '--count'), '50\n');
run(devcap, 'capture', 'tty-emu', '--seed', '1', '--speed', '0', '-c', '50', '-w', 'tty.pcapng');
assert.match(run(devcap, 'replay', 'tty.pcapng', '--screen'), /\$ /);
assert.match(run(devcap, 'list'), /^serial /m);
run(devcap, 'uninstall');
assert.doesNotMatch(run(tshark, '-D'), /devcap-/);
rmSync(cwd, { recursive: true });
console.log(`${devcap} works`);
