import { expect, it } from 'vitest';
import { recorded, textIn } from '../../../support/tty-trace.ts';

/** What the trace keeps of two lines, of which the first is typed after `shown`. */
function typedAfter(shown: string, options = {}) {
  const trace = recorded(
    (recorder) => {
      recorder.resize({ rows: 24, cols: 40 });
      const bytes = Buffer.from(shown);
      recorder.output(bytes.subarray(0, -100));
      for (const byte of bytes.subarray(-100)) recorder.output(Buffer.of(byte));
      for (const key of 'pw\rls\r') {
        recorder.input(Buffer.from(key));
        recorder.output(Buffer.from(key === '\r' ? '\r\n$ ' : '*'));
      }
    },
    { options: { 'show-secrets': false, 'no-input': false, ...options } },
  );
  return textIn(trace, 'input');
}

it.each([
  'Password: ',
  'Password',
  'Enter the password:\r\n',
  '\x1b[1mPass\x1b[mword:',
  "ann@lab's password: ",
  "Enter passphrase for key '/home/ann/.ssh/id_ed25519': ",
  "Password for 'https://ann@example.org': ",
  '🔐 Disk password: \x1b[2m(press TAB for no echo)\x1b[m ',
  'Enter PIN for token: ',
  'Verification code: ',
  '[sudo] ann 的密码：',
  '[sudo] Mot de passe de ann\u00a0: ',
  '? Password › ',
  '\x1b[H\x1b[2J\x1b[3;1HPassword: \x1b[24;1H[0] 0:sudo* 12:00\x1b[3;11H',
  `\x1b[1;1H${'x'.repeat(36)}Password: \x1b7\x1b[24;1Hstatus\x1b8\x1b[999999999b\x1b[2;7H`,
  `${'flood\r\n'.repeat(30_000)}Password: `,
])('masks the answer to prompt %#', async (prompt) => {
  expect(await typedAfter(prompt)).toBe('**\rls\r');
});

it.each([
  'Password: \r\n$ ',
  'ann@lab:~/password-store$ ',
  'Change the root password? [Y/n] ',
  'spinning: ',
  '\x1b[1;1Hpassword: x\r\n\x1b[24;1H:',
  '\x1b[1;1Hpassword     │ Name: ',
])('keeps what is typed after %j', async (shown) => {
  expect(await typedAfter(shown)).toBe('pw\rls\r');
});

it('takes more prompts, and masks none with --show-secrets', async () => {
  const options = { 'password-prompt': ['^door code', 'unlock> $'] };
  expect(await typedAfter('Door code? ', options)).toBe('**\rls\r');
  expect(await typedAfter('unlock> ', options)).toBe('**\rls\r');
  expect(await typedAfter('Password: ', options)).toBe('**\rls\r');
  expect(await typedAfter('Password: ', { 'show-secrets': true })).toBe('pw\rls\r');
});

it('does not take a prompt that has been answered for another', async () => {
  const trace = recorded((recorder) => {
    for (const [shown, keys] of [
      ['Password: ', 'pw\r'],
      ['\r\n', 'ls\r'],
    ]) {
      recorder.output(Buffer.from(shown));
      recorder.input(Buffer.from(keys));
    }
  });
  expect(await textIn(trace, 'input')).toBe('**\rls\r');
});

it('does not take the echo of a command for a prompt', async () => {
  const trace = recorded((recorder) => {
    for (const key of 'grep password: notes\r') {
      recorder.input(Buffer.from(key));
      recorder.output(Buffer.from(key));
    }
  });
  expect(await textIn(trace, 'input')).toBe('grep password: notes\r');
});
