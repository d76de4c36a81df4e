// A Windows in a box: Debian's Wine, with conda-forge's Node for Windows. Programs start in C:\work.
//   const windows = await Windows.create();                    Node, and this checkout as npm installs it
//   const windows = await Windows.create({ hasNode: false });  neither: `add` an .exe, and `run` it
import { copyFileSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';

import { type ControlMessage, encodeMessage, MessageReader } from '../../../src/extcap/control-pipes.ts';
import { shellWord } from '../../../src/support/printable.ts';
import { output, ROOT, until } from '../../support/run.ts';
import { BOX_NEEDS, Box } from './box.ts';
import { cached, cachedBy, debianLayer, SET_UP_MS } from './cache.ts';

export const WINDOWS_NEEDS = [...BOX_NEEDS, 'micromamba', 'npm'];
/** The words that run the checkout. */
export const NODE_DEVCAP = ['node', String.raw`C:\Program Files\devcap\dist\devcap.cjs`];

/** The box's /etc is its one layer that can be written. */
const PREFIX = '/etc/wine-prefix';
const DRIVE = `${PREFIX}/drive_c`;
const SHARE = '/usr/share/windows';
const WINE = '/usr/lib/wine/wine64';
const ENV = {
  USER: 'tester',
  WINEPREFIX: PREFIX,
  WINEPATH: String.raw`C:\Program Files\nodejs;C:\tools`,
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
};

/** Wine's user32 needs a zlib that is marked as Wine's own, which Debian's package makes only when it is installed. */
const ADD_NODE = `
  micromamba create --quiet --yes --prefix "$PWD/env" --platform win-64 --no-deps \\
    --channel conda-forge --override-channels nodejs=22
  dlls=usr/lib/x86_64-linux-gnu/wine/x86_64-windows
  mkdir -p etc .${SHARE} $dlls
  cp env/node.exe .${SHARE}; rm -r env
  cp "$1/usr/x86_64-w64-mingw32/lib/zlib1.dll" $dlls
  { printf 'Wine builtin DLL'; head -c 16 /dev/zero; } | dd of=$dlls/zlib1.dll bs=1 seek=64 conv=notrunc status=none`;

/** Node starts only an .exe. This one is a copy of Node that runs the script of its own name in C:\tools. */
const STAND_IN = `require('module').createRequire(process.execPath)('C:/tools/' + require('path').parse(process.argv0).name + '.cjs')`;
const BOOT = `
  ${WINE} wineboot --init; ${WINE} winecfg -v win10
  mkdir ${DRIVE}/lab ${DRIVE}/tools ${DRIVE}/work; cd ${DRIVE}/lab
  ln -s ${SHARE}/node.exe lab.exe; cp lab.exe stand-in.exe
  echo "$1" >main.js; echo '{"main": "main.js", "output": "blob", "disableExperimentalSEAWarning": true}' >sea.json
  ${WINE} lab.exe --experimental-sea-config sea.json
  /run/lab/devcap/node_modules/.bin/postject stand-in.exe NODE_SEA_BLOB blob \\
    --sentinel-fuse NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2
  /usr/lib/wine/wineserver64 --wait`;

const DEPENDENCIES = `
  mkdir -p etc .${SHARE}; cd .${SHARE}; cp "$ROOT"/package*.json .
  npm ci --silent --prefer-offline --omit=dev --ignore-scripts --os=win32 --cpu=x64`;

const START = `
  cd ${DRIVE}
  cp /run/lab/devcap/test/lab/support/windows/* lab; ln -s ${SHARE}/node_modules lab
  /usr/lib/wine/wineserver64 --persistent; ${WINE} wineboot`;

const INSTALL = `
  cd '${DRIVE}/Program Files'; mkdir nodejs devcap
  ln -s ${SHARE}/node.exe nodejs; ln -s ${SHARE}/node_modules devcap
  for each in package.json dist docs extcap filters; do cp -r /run/lab/devcap/$each devcap; done`;

const inWork = (env: object) => ['env', `--chdir=${DRIVE}/work`, ...Object.entries(env).map((pair) => pair.join('='))];

async function wineBox(...layers: (string | Promise<string>)[]) {
  const box = await Box.create(...layers);
  Object.assign(box.env, ENV);
  return box;
}

/** Wine's own processes would hold a pipe open. */
async function logged(box: Box, script: string, ...args: string[]) {
  const command = ['sh', '-ec', `exec >/var/log/wine.log 2>&1; ${script}`, 'sh', ...args];
  if ((await box.run(command, { timeout: SET_UP_MS })).code !== 0) throw new Error(box.read('/var/log/wine.log'));
}

async function wineLayers() {
  const wine = await debianLayer('wine64', 'libwine', 'libz-mingw-w64');
  const node = await cached('windows-node', ADD_NODE, wine);
  const prefix = await cachedBy('windows-prefix', [node, BOOT, STAND_IN], async (folder) => {
    const box = await wineBox(node, wine);
    await logged(box, BOOT, STAND_IN)
      .then(() => output('sh', ['-ec', 'mkdir usr etc; cp -a "$0" etc', box.path(PREFIX)], { cwd: folder }))
      .finally(() => box.close());
  });
  const key = [DEPENDENCIES, readFileSync(join(ROOT, 'package-lock.json'), 'utf8')];
  const modules = await cachedBy('windows-modules', key, (cwd) =>
    output('sh', ['-ec', DEPENDENCIES], { cwd, env: { ...process.env, ROOT }, timeout: SET_UP_MS }),
  );
  return [modules, prefix, node, wine];
}

export class Windows {
  private captures = 0;

  private constructor(readonly box: Box) {}

  /** `layers` are more for the box. It may take SET_UP_MS. */
  static async create({ hasNode = true, layers = [] as Promise<string>[] } = {}) {
    const box = await wineBox(...(await wineLayers()), ...layers);
    await logged(box, hasNode ? `${START}\n${INSTALL}` : START);
    await box.daemon('bridge', [...inWork({}), 'node', `${DRIVE}/lab/bridge.cjs`]);
    await box.until('grep -q listening /var/log/bridge.log');
    return new Windows(box);
  }

  /** A path on C:, or in C:\work, as the box's own programs know it. */
  inBox(path: string) {
    return join(DRIVE, path.replace(/^C:|^/, (drive) => (drive ? '' : 'work/')).replaceAll('\\', '/'));
  }

  /** The same, as this process reaches it. */
  path(path: string) {
    return this.box.path(this.inBox(path));
  }

  read(path: string) {
    return readFileSync(this.path(path));
  }

  write(path: string, content: string | Uint8Array) {
    mkdirSync(dirname(this.path(path)), { recursive: true });
    writeFileSync(this.path(path), content);
  }

  /** Copies in one of this machine's files. What is in C:\tools is on the PATH. */
  add(file: string, path: string) {
    this.write(path, '');
    copyFileSync(file, this.path(path));
  }

  /** Makes NAME.exe, which runs a CommonJS script with `args` and with the `linux` of windows/bridge.cjs. */
  async standIn(name: string, script: string, folder = 'C:\\tools') {
    const prelude = `const args = process.argv.slice(2), { linux } = require('../lab/bridge.cjs');`;
    this.write(`C:\\tools\\${name}.cjs`, `${prelude}\n${script}`);
    await this.box.sh(`mkdir -p "$1"; ln -sf ${DRIVE}/lab/stand-in.exe "$1/$2.exe"`, this.inBox(folder), name);
  }

  /** Makes a terminal of the box's, such as a pty, the port with this number. */
  async addComPort(number: number, device: string) {
    await this.box.sh(`ln -sfn "$1" ${PREFIX}/dosdevices/com$2`, device, `${number}`);
  }

  /** Starts a Windows program. Only the last byte of its exit code comes through Wine. */
  start(command: string[], env: Record<string, string> = {}) {
    const wine = [WINE, 'C:\\lab\\lab.exe', 'C:\\lab\\pipes.cjs'];
    return this.box.start([...inWork(env), ...wine, ...command]);
  }

  run(command: string[], env?: Record<string, string>) {
    return this.start(command, env).done;
  }

  devcap(...args: string[]) {
    return this.run([...NODE_DEVCAP, ...args]);
  }

  /** Runs a line in cmd. */
  cmd(line: string) {
    return this.run(['cmd', `/s /c "${line}"`]);
  }

  /** Starts a program in a console. `type` presses keys, and `shows` waits for the screen to have shown a text. */
  console(command: string[], env: Record<string, string> = {}) {
    const line = [WINE, ...command].map(shellWord).join(' ');
    const script = ['script', '-qec', `stty rows 40 cols 200; exec ${line}`, '/dev/null'];
    const started = this.box.start([...inWork(env), ...script], { stdio: 'pipe' });
    // Wine draws a space by moving the cursor.
    const screen = () => stripVTControlCharacters(started.stdout().replace(/\[\d*C/g, '$& '));
    return {
      done: started.done,
      screen,
      type: (keys: string) => started.child.stdin?.write(keys),
      shows: (text: string) =>
        until(() => screen().includes(text)).catch(() => Promise.reject(new Error(`no "${text}" in:\n${screen()}`))),
    };
  }

  /** Starts `command` as Wireshark starts a capture, or as tshark does, without the toolbar. It adds the pipes' flags. */
  wireshark(command: string[], { hasToolbar = true } = {}) {
    const folder = `wireshark-${++this.captures}`;
    const flags = hasToolbar ? ['fifo', 'extcap-control-out', 'extcap-control-in'] : ['fifo'];
    for (const flag of flags) this.write(`${folder}\\${flag}`, '');
    const started = this.start(['C:\\lab\\lab.exe', 'C:\\lab\\wireshark.cjs', folder, flags.join(), ...command]);
    return new WiresharkCapture(this.path(folder), started);
  }

  /** The command lines of the box's processes, Windows' and Linux's, that match. */
  async running(pattern: RegExp) {
    return (await this.box.sh('ps -eo args=')).split('\n').filter((line) => pattern.test(line));
  }

  close() {
    return this.box.close();
  }
}

class WiresharkCapture {
  /** The file that holds what has come through the fifo. */
  readonly trace: string;
  /** The launcher's exit code, and what it said. */
  readonly done;

  constructor(
    private readonly folder: string,
    private readonly started: ReturnType<Windows['start']>,
  ) {
    this.trace = join(folder, 'fifo');
    this.done = started.done;
  }

  /** Waits until the trace holds this text, or anything. */
  async holds(text = '\n') {
    const isThere = () => readFileSync(this.trace).includes(text);
    await until(() => isThere() || this.started.child.exitCode !== null, `"${text}" in the trace`);
    if (!isThere()) throw new Error(`it has ended with no "${text}" in the trace: ${this.started.stderr()}`);
  }

  /** The texts that the toolbar has got so far. */
  toolbar() {
    const messages = new MessageReader().read(readFileSync(join(this.folder, 'extcap-control-out')));
    return Array.from(messages, ({ payload }) => `${payload}`).join('\n');
  }

  send(...messages: ControlMessage[]) {
    return this.order('send', Buffer.concat(messages.map(encodeMessage)));
  }

  /** Stops reading the pipe of this flag, and goes on with any other. */
  stall(flag = '') {
    return this.order('stall', Buffer.from(flag));
  }

  /** Closes the pipes and no more, as a Wireshark that has crashed. */
  leave() {
    return this.order('leave').then(() => this.done);
  }

  /** Presses Stop, which terminates the launcher's process. */
  stop() {
    return this.order('stop').then(() => this.done);
  }

  private async order(name: string, content: Uint8Array = Buffer.of()) {
    const path = join(this.folder, name);
    writeFileSync(`${path}.new`, content);
    renameSync(`${path}.new`, path);
    await until(() => !existsSync(path) || this.started.child.exitCode !== null);
  }
}
