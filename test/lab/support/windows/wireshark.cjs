// wireshark.cjs FOLDER FLAG,… LAUNCHER ARGUMENTS…: Wireshark's side of a capture on Windows. For each flag it passes a
// named pipe that takes one connection, and copies what comes through it to a file of that name in FOLDER. Other files
// there are orders: see `WiresharkCapture` in ../windows.ts. It ends with the launcher.
const { spawn } = require('node:child_process');
const { appendFileSync, existsSync, readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');

const kernel = require('koffi').load('kernel32.dll');
const createPipe = kernel.func('intptr_t CreateNamedPipeW(str16, int, int, int, int, int, int, void *)');
const peek = kernel.func('int PeekNamedPipe(intptr_t, void *, int, void *, void *, void *)');
const [read, write] = ['Read', 'Write'].map((verb) =>
  kernel.func(`int ${verb}File(intptr_t, void *, int, void *, void *)`),
);
const [disconnect, close] = ['DisconnectNamedPipe', 'CloseHandle'].map((name) => kernel.func(`int ${name}(intptr_t)`));
const [DUPLEX, OF_MESSAGES, BUFFER_BYTES] = [3, 4, 65536];

const [folder, flags, launcher, ...args] = process.argv.slice(2);
const count = new Uint32Array(1);
const pipes = new Map();
let stalled;
for (const flag of flags.split(',')) {
  const name = `\\\\.\\pipe\\wireshark_${flag}_${process.pid}`;
  pipes.set(flag, createPipe(name, DUPLEX, OF_MESSAGES, 1, BUFFER_BYTES, BUFFER_BYTES, 0, null));
  args.push(`--${flag}`, name);
}

function drain() {
  for (const [flag, pipe] of pipes) {
    if (flag === stalled || !peek(pipe, null, 0, null, count, null) || count[0] === 0) continue;
    const bytes = Buffer.alloc(count[0]);
    read(pipe, bytes, bytes.length, count, null);
    appendFileSync(join(folder, flag), bytes.subarray(0, count[0]));
  }
}

function hangUp() {
  for (const pipe of pipes.values()) for (const step of [disconnect, close]) step(pipe);
  pipes.clear();
}

const child = spawn(launcher, args, { stdio: ['ignore', 'inherit', 'inherit'] });
const orders = {
  send: (bytes) => write(pipes.get('extcap-control-in'), bytes, bytes.length, count, null),
  stall(flag) {
    stalled = `${flag}`;
  },
  leave: hangUp,
  stop() {
    child.kill();
    hangUp();
  },
};
child.on('exit', (code) => {
  drain();
  process.exit(code ?? 0);
});
setInterval(() => {
  drain();
  for (const [name, obey] of Object.entries(orders)) {
    if (!existsSync(join(folder, name))) continue;
    obey(readFileSync(join(folder, name)));
    rmSync(join(folder, name));
  }
}, 10);
