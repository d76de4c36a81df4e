// console-event.cjs EVENT PROGRAM ARGUMENTS…: once the program has said something, gives it a console's event, in the
// way that Windows does. Wine's console has a key only for Ctrl-C.
const { spawn } = require('node:child_process');

const koffi = require('koffi');
const kernel = koffi.load('kernel32.dll');
const moduleAt = kernel.func('intptr_t GetModuleHandleW(str16)');
const addressOf = kernel.func('intptr_t GetProcAddress(intptr_t, str)');
const open = kernel.func('intptr_t OpenProcess(int, int, int)');
const startThread = kernel.func(
  'intptr_t CreateRemoteThread(intptr_t, void *, size_t, intptr_t, intptr_t, int, void *)',
);
const ALL_ACCESS = 0x1fffff;
const EVENTS = { break: 1, close: 2 };

const [event, program, ...args] = process.argv.slice(2);
const child = spawn(program, args).on('close', (code) => console.log(code.toString(16)));
child.stderr.pipe(process.stderr);
child.stderr.once('data', () => {
  const routine = addressOf(moduleAt('kernelbase.dll'), 'CtrlRoutine');
  startThread(open(ALL_ACCESS, 0, child.pid), null, 0, routine, EVENTS[event], 0, null);
});
