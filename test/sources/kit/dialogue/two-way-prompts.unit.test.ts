import { describe, expect, it } from 'vitest';
import { TwoWayPrompts } from '../../../../src/sources/kit/dialogue/two-way-prompts.ts';

/** Turns start with `>` for the program and `<` for the device. Gives them as they are recorded. */
function recorded(turns: string[], readBytes = Number.POSITIVE_INFINITY, options = {}) {
  const prompts = new TwoWayPrompts(options);
  return turns.map((turn) => {
    const [bytes, isWrite] = [Buffer.from(turn.slice(1), 'latin1'), turn[0] === '>'];
    const size = isWrite ? bytes.length : readBytes;
    let text = turn[0];
    for (let at = 0; at < bytes.length; at += size) {
      const read = bytes.subarray(at, at + size);
      text += (prompts.mask(read, isWrite, 0) ?? read).toString('latin1');
    }
    return text;
  });
}

const reversed = (turns: string[]) => turns.map((turn) => (turn[0] === '>' ? '<' : '>') + turn.slice(1));
const typed = (keys: string, echo?: string) => [...keys].flatMap((key) => [`>${key}`, `<${echo ?? key}`]);

const CODE = String.fromCharCode(...Array.from({ length: 128 }, (_, index) => (index * 38) % 256));
const TEXT = 'Enter password: '.padStart(128, 'some text ');
const PAGES = [CODE, `${CODE.slice(16)}${TEXT.slice(-16)}`, TEXT, `${CODE}\0AT+CWJAP="%s","%s"\r\n\0${TEXT}`, CODE];
const LINES = ['# keys\r\n', '[login]\r\n', 'Password:\r\n', 'User: ann\r\n', 'Password: \r\n', 'end\r\n'];

const TRANSFERS = Object.entries({
  'STK500 pages': PAGES.flatMap((page) => [`>d\0\x80F${page} `, '<\x14\x10']),
  'STK500 read-back': PAGES.flatMap((page, at) => [`>U${at}0 `, '<\x14\x10', '>t\0\x80F ', `<\x14${page}\x10`]),
  "STK500's last page": [...PAGES.flatMap(() => ['>t\0\x80F ', `<\x14${TEXT}\x10`]), '>Q ', '<\x14\x10'],
  "an STM32's pages, each answered by a letter": PAGES.flatMap((page) => [`>\xff${page} `, '<y']),
  'blocks that are counted in text': PAGES.flatMap((page, at) => [`>\x02\0${page}`, `<got ${at}\r\n`]),
  XMODEM: ['<Send the secret file: C', ...PAGES.flatMap((page) => [`>\x01\x02\xfd${page} `, '<\x15', '<\x06'])],
  'XMODEM after a question': ['<File with the token: ', `>\x01\x01\xfe${TEXT}x`, '<\x06', '>\x04'],
  'XMODEM of AT commands': ['<C', '>\x01\x01\xfeAT\r\nAT+CPIN=12', '<\x06', '>\x01\x02\xfd34\r\n', '<\x06'],
  ZMODEM: PAGES.flatMap((page) => [`>*\x18C\n\0\0\0\0${page}`, '<**\x18B0300040000326\r\x8a']),
  'Intel HEX': ['<Password accepted, send the file: ', ...Array(3).fill(['>:0400100050494E3ACB\r\n', '<\x11']).flat()],
  'a text file, with its echo': LINES.flatMap((line) => [`>${line}`, `<${line}> `]),
  'a text file in pieces, with its echo': ['cat >file\r\n', 'one\r\nPassword: ', 'two\r\n'].flatMap((part) => [
    `>${part}`,
    `<${part}`,
  ]),
  'a text file, with a reply to each line': LINES.flatMap((line) => [`>${line}`, '<stored\r\n']),
  'a text file, with flow control': ['>Password: ', '<\x13', '<\x11', '>more\r\n', '<done\r\n'],
});

const LOGINS = Object.entries({
  'by a script': ['<login: ', '>root\r', '<root\r\nPassword: ', '>«hunter2»\r', '<\r\n# ', '>ls\r'],
  'after a noisy boot': [`<${CODE}login: `, '>root\r', `<${CODE}\xff\0Password: \0`, '>«root»\r'],
  'after Enter was pressed at noise': [`<${CODE}`, '>\r', `<${CODE}`, '>\r', `<${CODE}Password: `, '>«pw»\r'],
  'after a firmware transfer': [...TRANSFERS[0][1], '<\xfe\r\nPassword: ', '>«hunter2»\r'],
  'key by key': ['<login: ', ...typed('root\r'), '<\nPassword: ', ...[...'Pass'].map((key) => `>«${key}»`), '>\r'],
  'with stars for an echo': ['<PIN: ', '>«1»', '<*', '>«2»', '<*', '>\r', '<\r\n> ', '>ls\r'],
  'with noise between the keys': ['<Password: ', '>\x15', '>«a»', '<\0\xff', '>«\x7f»', '>«\xe9»', '>«c»\r'],
  'that a file follows at once': ['<Password: ', `>«pw»\r${CODE}`, '>more'],
  'whose prompt the kernel interrupts': ['<Password: [   12.5] usb 1-1: new\r\n[   12.6] eth0: up\r\n', '>«pw»\r'],
  'with noise after its prompt': ['<Password: \xff', '>«pw»\r', '<\r\n[   13.0] secret: x\r\n# ', '>ls\r'],
  'that is confirmed': Array(3).fill(['<\r\nPassword for 10.0.0.1:\r\n', '>«pw»\r']).flat(),
  "that is the user's name": ['<login:\r\n', '>root\r', '<Password:\r\n', '>«root»\r'],
  'after a stray control key': ['<Password: ', '>\x01', '>«p»', '>«w»', '>\r', '<\r\nPassword: ', '>\x16', '>«pw»\r'],
  'between STX and ETX': ['<Password: ', '>«\x02hunter2\x03»'],
  'that NULs pad': ['<Password: ', `>«${'hunter2'.padEnd(16, '\0')}»`],
  'that begins like the answer before': ['<Enter SSID\r\n', '>Home\r', '<Enter password:\r\n', '>«H»', '>«ome24»\r'],
  'that begins like a command among noise': ['<\xfe\xffboot\r\n', '>su\r', '<\xffsu\r\nPassword: ', '>«s3cret»\r'],
  'with a burst of noise between the keys': ['<Password: ', '>«hu»', `<${'\xff'.repeat(12)}`, '>«nter2»\r'],
  'that begins like Intel HEX': ['<Password: ', '>«:face2024»\r', '<\r\nPassword: ', '>«:»', '>«1»', '>«q»\r'],
  'after the late LF of its user name': ['<login: ', '>root\r', '<root\r\nPassword: ', '>\n', '>«pw»\r'],
  'twice over': ['<Password: ', '>«pw»\r', '<\r\nPassword: ', '>«pw»\r', '<\r\nPassword: ', '>«pw»\r'],
  'that nothing but an acknowledgement follows': ['<Password: ', '>«pw»\r', '<\x06', '>data\r'],
});

const AT_COMMANDS = [
  'AT+CPIN="«1234»"',
  'at+cpin=«12345678»,«0000»',
  'AT+CMEE=1;+CPIN=«1234»;+CLCK="SC",0,"«1234»"',
  'AT+CPWD="SC","«1234»","«4321»"',
  'AT+CWJAP_DEF="caf\xe9\xe9, \\"2\\"","«a\\"b,c»","ca:d7:19:d8:a6:44"',
  'AT+MQTTUSERCFG=0,1,"id","ann","«pw»",0,0,""',
  'AT+QICSGP=1,1,"apn","ann","«pw»",1',
  'AT+SAPBR=3,1,"PWD","«pw»"',
  'AT+SAPBR=3,1,"APN","internet"',
  'AT+PIN«4711»',
  'AT+CPIN2=«4711»',
  'AT+KEY=APPKEY,"«2B7E»"',
  'AT+CPIN=?',
  'AT+CLCK="SC",2',
];

/** Plays the turns, in which «» marks what must become stars. */
function expectMasking(turns: string[], readBytes?: number) {
  const sent = turns.map((turn) => (turn.includes('«') ? turn.replace(/[«»]/g, '') : turn));
  const expected = turns.map((turn) => turn.replace(/«(.*?)»/g, (_, secret) => '*'.repeat(secret.length)));
  expect(recorded(sent, readBytes)).toEqual(expected);
  expect(recorded(sent, readBytes, { 'show-secrets': true })).toEqual(sent);
}

describe.each([1, 7, 4096])('in reads of %i bytes', (readBytes) => {
  it.each(TRANSFERS)('keeps %s, in either direction', (_, turns) => {
    for (const each of [turns, reversed(turns)]) expect(recorded(each, readBytes)).toEqual(each);
  });

  it.each(LOGINS)('masks a login %s', (_, turns) => expectMasking(turns, readBytes));

  it("masks the device's answer to the program's prompt", () => expectMasking(reversed(LOGINS[0][1]), readBytes));

  it.each(AT_COMMANDS)('masks %s and its echo, after a noisy boot', (command) => {
    expectMasking(['<\xff\0\xfe\x01ready\r\n', `>${command}\r`, `<\xff\xfe${command}\r\r\nOK\r\n`], readBytes);
  });

  it.each([
    ['AT+CWSAP?', '+CWSAP:"lab","«pw»",5,3'],
    ['AT+CSTT?', '+CSTT: "apn","ann","«pw»"'],
    ['AT+SAPBR=4,1', '+SAPBR:\r\nUSER: ann\r\nPWD: «pw»'],
    ['AT+CPIN?', '+CPIN: SIM PIN'],
    ['AT+CWJAP?', '+CWJAP:"lab","ca:d7:19:d8:a6:44",6,-50'],
    ['env', 'PWD: /root'],
  ])('masks what %s reads back, and no more', (command, answer) => {
    expectMasking([`>${command}\r`, `<\r\n${answer}\r\n\r\nOK\r\n`, '>AT\r'], readBytes);
  });
});

it('masks an AT command that is typed and corrected key by key', () => {
  const secret = [...'1234'].flatMap((key) => [`>«${key}»`, `<«${key}»`]);
  expectMasking([...typed('AT+CPIM'), '>\b', '<\b \b', ...typed('N="'), ...secret, ...typed('"\r')]);
});

it('forgets noise after a pause, where only one side is heard', () => {
  const prompts = new TwoWayPrompts({});
  prompts.mask(Buffer.from(CODE, 'latin1'), false, 0);
  expect(String(prompts.mask(Buffer.from('AT+CPIN=1234\r'), false, 1000))).toBe('AT+CPIN=****\r');
});

it("tells a port's glitch before a command from a block of firmware that starts with one", () => {
  expectMasking(['>\xff\0AT+CPIN=«4711»\r', '<\xff\0AT+CPIN=«4711»\r\r\nOK\r\n']);
  expectMasking([`>${CODE}`, '<\x06', `>AT+CWJAP="%s","%s"\r\n\0${CODE}`]);
});
