// Logins that talk, ask and stall, with stand-ins for ssh and kubectl and a clock that the test moves.
import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { readOptions } from '../../../../src/sources/kit/options/values.ts';
import { kube } from '../../../../src/sources/network/remote/kube/source.ts';
import { ssh } from '../../../../src/sources/network/remote/ssh/source.ts';
import { hasTerminal } from '../../../../src/support/terminal.ts';
import { until } from '../../../support/run.ts';
import { advance, PLAYER, Player, standIns } from './support.ts';

vi.mock('../../../../src/lifetime/clock.ts', () => import('./clock.ts'));

/** A stand-in comes to rest here, until devcap ends it or the test does. */
const STALL = 'touch $FAR/stalled; exec cat $FAR/pipe >/dev/null';
const LOG_IN = 'echo Authenticated to web >&2';
const SHELL = `${LOG_IN}; SSH_CONNECTION='::1 4000 ::1 22' exec sh`;

function open(source, given: Record<string, string>, programs: Record<string, string>) {
  const [pause, player] = [new Player(new Uint8Array()), new Player()];
  const { folder } = pause;
  const tools = standIns({ date: '', tcpdump: `FAR=${player.folder}\n${PLAYER}`, ...programs });
  vi.stubEnv('PATH', `${tools}:${process.env.PATH}`).stubEnv('FAR', folder);
  vi.stubEnv('SSH_ASKPASS', programs.askpass && `${tools}/askpass`).stubEnv('SSH_ASKPASS_REQUIRE', 'force');
  const stop = new AbortController();
  onTestFinished(() => {
    stop.abort();
    pause.end();
    player.end();
    vi.unstubAllEnvs();
  });
  const said: string[] = [];
  const reporter = Object.fromEntries(
    ['note', 'warn', 'tell'].map((way) => [way, (text) => said.push(`${way} ${text}`)]),
  );
  const options = readOptions(source.options, new Map(Object.entries(given).map(([name, value]) => [name, [value]])));
  const outcome = source.open(options, { reporter, streams: 'all', signal: stop.signal }).then(
    (capture) => capture.close() ?? 'capturing',
    ({ exitCode, message }) => `${exitCode} ${message}`,
  );
  let isOver = false;
  void outcome.then(() => (isOver = true));
  /** Lets time pass, once the stand-in has stalled, until the condition holds or devcap has given up. */
  async function wait(stepMs: number, condition = () => isOver) {
    await until(() => existsSync(`${folder}/stalled`));
    await until(() => condition() || void advance(stepMs));
  }
  return { said, outcome, stop, folder, wait };
}
const overSsh = (programs: Record<string, string>, given = {}) => open(ssh, { host: 'web', ...given }, programs);
const inPod = (kubectl: string, given = {}) => open(kube, { pod: 'web', ...given }, { kubectl });

describe('a login that asks for something', () => {
  it.each([
    ['a whole line', 'echo "Bitte anmelden" >&2', 'Bitte anmelden'],
    ['a coloured line with no end', "printf '\\033[1mType the code KX42:\\033[0m ' >&2", 'Type the code KX42:'],
    ['a security key', 'SSH_ASKPASS_PROMPT=none $SSH_ASKPASS "Confirm user presence"', 'Confirm user presence'],
    ['a second factor after the login', `${LOG_IN}; echo Pushed a request >&2`, 'Pushed a request'],
  ])('with %s is shown, and gives the user ten minutes', async (_, script, words) => {
    const { said, outcome, wait } = overSsh({ ssh: `${script}; ${STALL}` });
    await wait(1000, () => said.length > 0);
    await wait(100_000);
    expect([said, await outcome]).toEqual([
      [`tell web: ${words}`],
      expect.stringContaining(`after 600 s (it said: ${words})`),
    ]);
  });

  it('does not count the time of a question against the login', async () => {
    const { outcome, wait } = overSsh({ ssh: '$SSH_ASKPASS "Code:"', askpass: STALL });
    await wait(100_000);
    expect(await outcome).toBe('3 web: gave up waiting for your answer after 600 s');
  });

  it('keeps a question that nobody could be asked', async () => {
    const { outcome } = overSsh({ ssh: '$SSH_ASKPASS "Verification code:"; echo "Permission denied (x)." >&2' });
    expect(await outcome).toMatch(/the login was refused.*it said: Verification code:/);
  });

  it("shows a credential plugin's words, and ends the plugin at a stop", async () => {
    const plugin = `sh -c 'echo $$ >$FAR/pid; echo Open https://login.invalid >&2; ${STALL}'; exit 1`;
    const { said, outcome, stop, folder, wait } = inPod(plugin);
    await wait(1000, () => said.length > 0);
    stop.abort();
    expect([said, await outcome]).toEqual([
      ['tell kubectl: Open https://login.invalid'],
      expect.stringMatching(/^3 stopped before kubectl had answered/),
    ]);
    // On a terminal it shares our process group, where Ctrl-C reaches it.
    const cmdline = `/proc/${readFileSync(`${folder}/pid`, 'utf8').trim()}/cmdline`;
    await until(() => hasTerminal() || !existsSync(cmdline) || readFileSync(cmdline).length === 0);
  });
});

it('takes a banner for a note, and says nothing of start-up files', async () => {
  const { said, outcome } = overSsh({ ssh: `echo For staff only >&2; ${LOG_IN}; echo stty: no tty >&2; ${SHELL}` });
  expect([await outcome, said]).toEqual(['capturing', ['note web: For staff only']]);
});

it.each([
  ['the login after 45 s (it said: Warning: new key)', { ssh: `echo Warning: new key >&2; ${STALL}` }],
  ['the shell after 30 s (it said: 1. Status)', { ssh: `${LOG_IN}; echo 1. Status >&2; ${STALL}` }],
  ['sudo after 30 s', { ssh: SHELL, sudo: STALL }],
  ['sudo and tcpdump to start after 30 s', { ssh: SHELL, sudo: `[ $1 = -n ] || { ${STALL}; }` }],
])('gives up waiting for %s', async (stage, programs) => {
  const { said, outcome, wait } = overSsh(programs, { sudo: 'true' });
  await wait(2000);
  expect(await outcome).toBe(`3 web: gave up waiting for ${stage}`);
  expect(said.filter((text) => !text.startsWith('note'))).toEqual([]);
});

it('drops the settings that an old ssh lacks', async () => {
  const old = `for word; do case $word in SessionType=*|StdinNull=*)
    echo "command-line: line 0: Bad configuration option: \${word%=*}" | tr ST st >&2; exit 255; esac; done`;
  expect(await overSsh({ ssh: `${old}; ${SHELL}` }).outcome).toBe('capturing');
});

it('warns if the far side does not name the connection', async () => {
  const { said, outcome } = overSsh({ ssh: 'SSH_CONNECTION= SSH_CLIENT= exec sh' }, { host: 'ssh://web:2222' });
  expect([await outcome, said]).toEqual(['capturing', [expect.stringMatching(/^warn .*tcp port 2222 is left out/)]]);
});

it.each([
  ["sudo-rs: I'm sorry ann. I'm afraid I can't do that", "can't do that; add a rule to sudoers"],
  ['sudo: Authentication failed, try again.', 'the password for sudo is wrong'],
  ['sudo: sorry, you must have a tty to run sudo', '!requiretty'],
  ['sudo: unable to resolve host\nsudo: no valid sudoers sources', 'resolve host | sudo: no valid sudoers sources'],
])('explains %j', async (words, message) => {
  const sudo = `echo "${words}" >&2; exit 1`;
  expect(await overSsh({ ssh: SHELL, sudo }, { sudo: 'true', 'sudo-password': 'x' }).outcome).toContain(message);
});

describe('in a cluster', () => {
  const pod = JSON.stringify({
    metadata: { name: 'web', namespace: 'a', uid: '1' },
    spec: { runtimeClassName: 'gvisor' },
    status: { phase: 'Running', containerStatuses: [{ name: 'app', state: { running: {} } }] },
  });
  const cluster = (exec: string, debug = '') =>
    `case "$*" in *--watch*) ;; *get\\ pods*) echo '${pod}' ;; *exec*--stdin*) ${exec} ;; *) ${debug} ;; esac`;

  it('keeps all the words of a failure, but not the log that repeats them', async () => {
    const lines = 'E0101 09:00:00.1 7 memcache.go:265] lapsed\nYour token has lapsed\nUnable to connect';
    const { outcome } = inPod(`echo "${lines}" >&2; exit 1`);
    expect(await outcome).toBe('3 kubectl: Your token has lapsed | Unable to connect');
  });

  it('does not wait for a browser that has kept its stderr', async () => {
    const { outcome } = inPod('cat $FAR/pipe >/dev/null & echo No token >&2; exit 1');
    expect(await outcome).toBe('3 kubectl: No token');
  });

  it.each([
    ['error finding executable "sh" in PATH [/bin]: no such file or directory', 'has no sh'],
    ['tcpdump: setsockopt (PACKET_ADD_MEMBERSHIP): Protocol not available', "has a kernel, such as gVisor's"],
  ])("knows gVisor's %j", async (words, cause) => {
    const { outcome } = inPod(cluster(`echo '${words}' >&2`));
    expect(await outcome).toMatch(new RegExp(`the container app ${cause}.*--image.*with the ssh source`));
  });

  it.each([
    ['gave up waiting for the cluster', STALL],
    ['gave up waiting for kubectl exec', cluster(STALL)],
    ['has not started after 120 s', cluster('echo missing tcpdump >&2', 'touch $FAR/stalled')],
  ])('ends with "%s"', async (message, kubectl) => {
    const { outcome, wait } = inPod(kubectl, { image: 'tools' });
    await wait(10_000);
    expect(await outcome).toContain(message);
  });
});
