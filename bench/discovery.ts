// Each of Wireshark's discovery calls, beside a Node that does nothing, on a host with many processes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { isOnlyNamespace } from '../src/sources/network/live/survey/namespace-files.ts';
import { packagePath } from '../src/support/package.ts';
import { DEVCAP, printTable, sideBySide, verdict } from './measure.ts';

const ROUNDS = 41;
const TARGET = 1.5;
const PROCESSES = 1000;

const on = (source: string): string[] => ['--extcap-interface', `devcap-${source}`];
const CALLS: readonly (readonly [string, string[]])[] = [
  ['List', ['--extcap-interfaces', '--extcap-version=4.0']],
  ['Options, mouse-emu', ['--extcap-config', ...on('mouse-emu')]],
  ['Options, veth', ['--extcap-config', ...on('veth')]],
  ['Options, tty', ['--extcap-config', ...on('tty')]],
  ['Options, serial', ['--extcap-config', ...on('serial')]],
  ['Options, ssh', ['--extcap-config', ...on('ssh')]],
  ['Link types', ['--extcap-dlts', ...on('veth')]],
  ['Reload, veth', ['--extcap-config', ...on('veth'), '--extcap-reload-option', 'device']],
  ['Filter check, BPF', ['--extcap-capture-filter', 'udp port 53', ...on('veth')]],
  ['Filter check, display filter', ['--extcap-capture-filter', 'sermouse.dx > 0', ...on('mouse-emu')]],
];

// They wait for the end of one pipe, and so end with the benchmark, however that ends.
const script = `for _ in $(seq ${PROCESSES}); do read -r _ <&3 & done 3<&0; echo; wait`;
const crowd = spawn('sh', ['-c', script], { stdio: ['pipe', 'pipe', 'inherit'] });
await once(crowd.stdout, 'data');

const [idle, ...runs] = await sideBySide([['node', '-e', '0'], ...CALLS.map(([, args]) => [DEVCAP, ...args])], ROUNDS);
crowd.stdin.end();
printTable(
  `Discovery calls among ${PROCESSES} more processes; node -e 0 takes ${(1000 * idle.seconds).toFixed(0)} ms`,
  ['Call', 'ms', 'Times node -e 0', `At most ${TARGET}`],
  runs.map(({ seconds }, index) => {
    const ratio = seconds / idle.seconds;
    return [CALLS[index][0], (1000 * seconds).toFixed(0), ratio.toFixed(2), verdict(ratio <= TARGET)];
  }),
);

if (!isOnlyNamespace())
  console.log('This host has other network namespaces, so List and the calls for veth look at each process.');

const EXECUTABLE_TARGET = 1.25;
const executable = packagePath('release', `devcap-linux-${process.arch}`);
if (existsSync(executable)) {
  const pairs = CALLS.flatMap(([, args]) => [
    ['node', packagePath('dist', 'devcap.cjs'), ...args],
    [executable, ...args],
  ]);
  const times = await sideBySide(pairs, ROUNDS);
  printTable(
    "The executable, beside npm's package",
    ['Call', 'ms', "Times the package's", `At most ${EXECUTABLE_TARGET}`],
    CALLS.map(([name], index) => {
      const [{ seconds: packaged }, { seconds }] = times.slice(2 * index);
      const ratio = seconds / packaged;
      return [name, (1000 * seconds).toFixed(0), ratio.toFixed(2), verdict(ratio <= EXECUTABLE_TARGET)];
    }),
  );
} else console.log('The executable is not measured; npm run package makes it.');
