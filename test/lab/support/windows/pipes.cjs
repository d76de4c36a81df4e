// pipes.cjs PROGRAM ARGUMENTS…: runs a Windows program on Windows pipes. Under Wine, Node cannot use Unix ones as streams.
const { spawn } = require('node:child_process');
const { writeFileSync, writeSync } = require('node:fs');

// Node's net module would make a stream of it.
Object.defineProperty(process, 'stderr', { value: {} });
const [program, ...args] = process.argv.slice(2);
const child = spawn(program, args, { windowsVerbatimArguments: program === 'cmd' });
child.on('error', (error) => writeSync(2, `${error.message}\n`)).on('close', (code) => process.exit(code));
child.stdin.end();
for (const fd of [1, 2]) child.stdio[fd].on('data', (bytes) => writeFileSync(fd, bytes));
