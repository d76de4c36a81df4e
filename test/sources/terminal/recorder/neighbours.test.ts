// Passwords under the real sudo, ssh, tmux and login, in a mount namespace that has users of its own.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcapFields, output, start, until } from '../../../support/run.ts';
import { scratchFolder, scratchPath } from '../../../support/scratch.ts';
import { openAsProgram } from '../../../support/serial-line.ts';
import { unpacked } from '../../../support/unpacked.ts';
import { PROMPT, UserTerminal } from '../../../support/user-terminal.ts';
import { stream, values } from '../frames.ts';

const PASSWORD = 'tulip77';
/** From `openssl passwd -6 -salt devcap tulip77`. */
const HASH = '$6$devcap$fv0nkhq7ZMzhGHBYLyiVW3wmlr1l3hT.5cUGIa3Cxc7wxkt89sZGdxHZJESIldAC.h00743C7O32.M.o2I2MH/';
const NEEDS = ['root', 'unshare', 'setpriv', 'sudo', 'ssh', 'tmux', 'login', 'socat', 'apt-get'];
const AS_TESTER = 'setpriv --reuid 1234 --regid 1234 --clear-groups';
const ASK = `${AS_TESTER} sudo -k true && echo accepted`;

/** Gives a folder, and the words that run a command where `tester` exists and has a password. */
function privateUsers() {
  const folder = scratchFolder();
  const files = {
    passwd: `root:x:0:0::${folder}:/bin/sh\nsshd:x:99:99::/run/sshd:/bin/false\ntester:x:1234:1234::/:/bin/sh\n`,
    shadow: `root:*:20000::::::\ntester:${HASH}:20000::::::\n`,
    sudoers: 'Defaults pwfeedback, use_pty, !fqdn, !syslog, !lecture\nALL ALL=(ALL) ALL\n',
  };
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(folder, name), text, { mode: name === 'passwd' ? 0o644 : 0o440 });
  const script = `set -e
    for name in passwd shadow sudoers; do mount --bind ${folder}/$name /etc/$name; done
    mount -t tmpfs -o mode=755 run /run; mount -t tmpfs log /var/log; mkdir /run/sshd
    cd ${folder}; exec "$@"`;
  writeFileSync(join(folder, 'enter'), script);
  return { folder, enter: `unshare --mount sh ${folder}/enter` };
}

/** Records a command that asks for the password and then reads a line, and answers both a key at a time. */
async function expectOnlyPasswordMasked(enter: string, command: string, settled = 'tester: ') {
  const [terminal, trace] = [await UserTerminal.open('dash', enter), scratchPath()];
  await terminal.enter(`$DEVCAP capture tty -q -w ${trace} -- ${command}`, 'password for', settled);
  for (const key of PASSWORD) {
    terminal.type(key);
    await terminal.shows('*');
  }
  await terminal.enter('', 'accepted');
  await terminal.enter('in the clear', PROMPT);
  expect(readFileSync(trace).includes(PASSWORD)).toBe(false);
  expect(await stream(trace, 'input', 'tty.masked == 1')).toBe('*******\r');
  expect(await values(trace, 'tty.dir == "input" && tty.line', 'tty.line')).toEqual(['*******', 'in the clear']);
}

describe.skipIf(lacks(...NEEDS))('a password is masked, and the next line is not,', () => {
  const DIALOGUE = `sh -c '${ASK}; read line'`;

  it("at sudo's prompt that prints stars", () => expectOnlyPasswordMasked(privateUsers().enter, DIALOGUE));

  it("on sudo's own pty", () => expectOnlyPasswordMasked(privateUsers().enter, `sudo ${DIALOGUE}`));

  it('behind ssh', async () => {
    const { folder, enter } = privateUsers();
    const server = await unpacked('openssh-server', 'libwrap0', 'libnsl2');
    await output('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(folder, 'key')]);
    const libraries = `LD_LIBRARY_PATH=$(echo ${server}/usr/lib/*-linux-*)`;
    const settings = `-o AuthorizedKeysFile=${folder}/key.pub -o StrictModes=no`;
    writeFileSync(
      join(folder, 'serve'),
      `${libraries} exec ${server}/usr/sbin/sshd -i -f /dev/null -h ${folder}/key ${settings}`,
    );
    const client = "-F none -i key -o UserKnownHostsFile=hosts -o StrictHostKeyChecking=no -o 'ProxyCommand=sh serve'";
    await expectOnlyPasswordMasked(enter, `ssh -tt ${client} far "${DIALOGUE}"`);
  });

  it('in tmux, which draws its status line after the prompt', async () => {
    const { folder, enter } = privateUsers();
    const prompted = 'tmux capture-pane -p | grep -q tester:';
    writeFileSync(
      join(folder, 'pane'),
      `(until ${prompted}; do sleep .1; done; tmux rename-window drawn) &\n${DIALOGUE}`,
    );
    onTestFinished(() => start('tmux', ['-S', join(folder, 'socket'), 'kill-server']).done.then(() => {}));
    await expectOnlyPasswordMasked(enter, 'tmux -S socket -f /dev/null new-session -n first sh pane', 'drawn');
  });

  it('at a login over a serial line', async () => {
    const { folder, enter } = privateUsers();
    const [port, link, trace] = ['port', 'link', 'trace'].map((name) => join(folder, name));
    const board = start('sh', [
      '-c',
      `exec ${enter} socat PTY,link=port,rawer,wait-slave EXEC:login,pty,setsid,ctty,stderr`,
    ]);
    onTestFinished(() => void board.child.kill());
    const tap = start(DEVCAP, ['capture', 'serial', '--device', port, '--follow', '--link', link, '-w', trace]);
    onTestFinished(() => void tap.child.kill());
    await until(() => tap.stderr().includes('stands for'));
    const program = openAsProgram(link);
    const shows = (text: string) => until(async () => String(await program.received(0)).includes(text), text);
    await until(async () => (await devcapFields(trace, ['serial.text']).catch(() => [])).join().includes('login:'));
    for (const [keys, answer] of [
      ['tester\r', 'Password: '],
      [`${PASSWORD}\r`, '$ '],
      ['id -u\r', '1234'],
    ]) {
      program.write(keys);
      await shows(answer);
    }
    tap.child.kill('SIGINT');
    await tap.done;
    expect(readFileSync(trace).includes(PASSWORD)).toBe(false);
    expect(await values(trace, 'serial.dir == "tx" && serial.line', 'serial.line')).toEqual([
      'tester',
      '*******',
      'id -u',
    ]);
    expect(await output(DEVCAP, ['replay', trace, '--screen'])).toContain('$ id -u\n1234\n');
  });
});
