import { isAbsolute } from 'node:path';
import { MAX_FRAME_BYTES } from '../../../../capfile/frame.ts';
import { UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import type { Capture, CaptureRequest, Reporter } from '../../../kit/source.ts';
import { connectionFilter, parseSshConnection } from '../../ssh-connection.ts';
import { RemoteCapture } from '../capture.ts';
import { type Explanation, FarFailure, NOT_PERMITTED } from '../failure.ts';
import { checkedFilter, type Job } from '../far-script.ts';
import { devicesOf } from '../options.ts';
import { Audience, PERSON_SECONDS, Startup } from '../startup.ts';
import { FarStream } from '../stream.ts';
import { Logins } from './logins.ts';
import type { SshOptions } from './options.ts';
import { runWords } from './run-words.ts';

/** ssh hands the user and the host to a shell in a ProxyCommand, so neither may hold what a shell acts on. */
const HOST = /^(?:ssh:\/\/)?(?!.*(?:^|[@/])-)(?!-)[\p{L}\p{N}_.+:%@=/[\]-]+$/u;

/** Only what a capture cannot do without overrides the user's config. */
const SETTINGS = [
  'RemoteCommand=none',
  'SessionType=default',
  'StdinNull=no',
  'ForkAfterAuthentication=no',
  'PermitLocalCommand=no',
  'ClearAllForwardings=yes',
  // A connection that is shared already is used, but others must not come to depend on ours.
  'ControlMaster=no',
  'NumberOfPasswordPrompts=1',
  // Quieter would hide a changed host key, a server's instructions, and LOGGED_IN.
  'LogLevel=VERBOSE',
  // These end an ssh that has outlived us. They also limit a server's wait for a second factor, just as ConnectTimeout
  // would limit a jump host's question.
  'ServerAliveInterval=10',
  `ServerAliveCountMax=${PERSON_SECONDS / 10}`,
];
const LOGGED_IN = /^Authenticated to /;
/** An older ssh lacks some settings, and then its config has none either. IgnoreUnknown would replace the user's own. */
const UNKNOWN_SETTING = /command-line:? line 0: Bad configuration option: (\w+)/;
const SSH_PORT = 22;

const WRONG_SUDO_PASSWORD = 'the password for sudo is wrong';

const ALARMS: readonly Explanation[] = [
  // sudo-rs would go on to try empty passwords, which can lock the account.
  [/sudo(?:-rs)?: (?:Authentication failed, try|[Mm]aximum \d+ incorrect)/, 'refused', WRONG_SUDO_PASSWORD],
  // With StrictHostKeyChecking=no, ssh would only warn.
  [
    /REMOTE HOST IDENTIFICATION HAS CHANGED/,
    'refused',
    'its host key has changed, so this may be another machine; if you know why, remove the old key with ssh-keygen -R',
  ],
];

const EXPLANATIONS: readonly Explanation[] = [
  [/Host key verification failed/, 'refused', 'its host key is not known; log in once with ssh, and check the key'],
  [/Permission denied \((.*)\)/, 'refused', 'the login was refused ($1); check the user, and the key or password'],
  [/Too many authentication failures/, 'refused', '$&; name the right key with --identity'],
  [/Could not resolve hostname.*/, 'mistaken', '$&; check --host'],
  [/.*(?:Bad configuration option|Can't open user config file|Bad owner or permissions).*/, 'refused', '$&'],
  [/incorrect password attempt|^Sorry, try again|no password was provided/, 'refused', WRONG_SUDO_PASSWORD],
  // The last wording is that of sudo-rs.
  [
    /.*(?:is not in the sudoers file|is not allowed to (?:execute|run sudo)|may not run \S+ on|I'm afraid I can't do that)(?:.*[^.])?/,
    'refused',
    '$&; add a rule to sudoers',
  ],
  [
    /sudo.*must have a tty.*/,
    'refused',
    '$&; a terminal would damage the capture, so add "Defaults:USER !requiretty" to sudoers, or log in as root',
  ],
  [/^missing sudo$/, 'unfit', 'sudo is not installed there; install the package sudo, or log in as root'],
  [/^missing nsenter$/, 'unfit', '--container needs nsenter there; install the package util-linux'],
  [/^missing engine$/, 'unfit', '--container needs docker, podman or nerdctl there, and none is installed'],
  [/^missing devcap$/, 'unfit', '--run needs devcap there, on the PATH that "ssh HOST command" has'],
  [
    /permission denied.*(?:docker|containerd)\.sock/i,
    'unfit',
    'this user may not use the container engine; add --sudo',
  ],
  [/^container$/, 'passing', 'no such container is running'],
  [
    NOT_PERMITTED,
    'unfit',
    'this user may not capture, which takes root or CAP_NET_RAW; add --sudo, or log in as root ($&)',
  ],
  [/^restricted$/, 'unfit', 'this user may not capture, since only others may run tcpdump there; add --sudo'],
];

function checkedHosts({ host }: SshOptions): string[] {
  const hosts = [...new Set(host.map((each) => each.trim()).filter(Boolean))];
  if (hosts.length === 0) throw new UsageError('name a host with --host [USER@]HOST');
  const bad = hosts.find((each) => !HOST.test(each));
  if (bad !== undefined) throw new UsageError(`--host must be [USER@]HOST, not "${printable(bad)}"`);
  return hosts;
}

/** One host may be the way to another, or the same under a second name. Each stream would then feed the other. */
function ownFilter(host: string, streamCount: number, reporter: Reporter): Job['own'] {
  let isWarned = false;
  return (...variables) => {
    const own = parseSshConnection(...variables);
    if (own) return connectionFilter(streamCount > 1 ? { ...own, client: { address: own.client.address } } : own);
    const guess = `tcp port ${/^(?:ssh:\/\/)?(?:[^:]*|.*\]):(\d+)$/.exec(host)?.[1] ?? SSH_PORT}`;
    if (!isWarned)
      reporter.warn(`${host}: SSH_CONNECTION does not name the connection there, so all of ${guess} is left out`);
    isWarned = true;
    return guess;
  };
}

function describeJob(options: SshOptions, bpf: string | undefined): Job {
  const { sudo, container, device } = options;
  if (options.run === undefined) return { options, sudo, filter: checkedFilter(bpf) };
  if (container.length + device.length > 0) {
    throw new UsageError(`with --run, put --${container.length === 0 ? 'device' : 'container'} inside its quotes`);
  }
  const run = runWords(options.run);
  if (run[0] !== 'veth') return { options, sudo, run, filter: bpf };
  const at = run.indexOf('-f');
  const filters = [bpf, at > 0 && run.splice(at, 2)[1]].filter(Boolean).map((each) => `(${checkedFilter(`${each}`)})`);
  return { options, sudo, run, filter: filters.join(' and ') };
}

const TCPDUMP_OPTIONS = ['snaplen', 'buffer-size', 'immediate', 'promiscuous', 'no-promiscuous-mode'] as const;
const isGiven = (options: SshOptions, name: (typeof TCPDUMP_OPTIONS)[number]): boolean =>
  Boolean(options[name]) && options[name] !== MAX_FRAME_BYTES;

const withoutUser = (host: string): string => host.replace(/^ssh:\/\//, '').replace(/^.*@/, '');

export async function openSsh(options: SshOptions, request: CaptureRequest): Promise<Capture> {
  const hosts = checkedHosts(options);
  const devices = devicesOf(options);
  const containers = options.container.length > 0 ? [...new Set(options.container)] : [undefined];
  const places = containers.flatMap((container) => devices.map((device) => ({ container, device })));
  const job = describeJob(options, request.bpf);
  const seesNetwork = job.run === undefined || job.run[0] === 'veth';
  for (const name of job.run ? TCPDUMP_OPTIONS.filter((each) => isGiven(options, each)) : []) {
    request.reporter.warn(`--${name} does nothing beside --run; if that source has it, put it inside the quotes`);
  }
  // ssh would expand a leading ~, and the name of the current folder need not be UTF-8.
  const files = Object.entries({ '-i': options.identity, '-F': options['ssh-config'] }).flatMap(([flag, path]) =>
    path === undefined ? [] : [flag, isAbsolute(path) ? path : `./${path}`],
  );
  const logins = new Logins(options, request.streams !== 'none');
  const remote = new RemoteCapture(options, request);
  const audience = new Audience(request);
  let settings = SETTINGS;
  const connect = async (host: string, name: string, hostJob: Job, signal: AbortSignal): Promise<FarStream> => {
    const tried = settings;
    const startup = new Startup(name, audience);
    const transport = {
      command: ['ssh', '-T', '-x', ...tried.flatMap((setting) => ['-o', setting]), ...files, '--', host, 'exec sh'],
      explanations: EXPLANATIONS,
      alarms: ALARMS,
      startup,
      loggedIn: LOGGED_IN,
      sudoPassword: () => logins.sudoPassword(host, startup),
    };
    try {
      return await logins.attend(startup, (env) => FarStream.open({ ...transport, env }, hostJob, signal));
    } catch (error) {
      const unknown = error instanceof FarFailure && UNKNOWN_SETTING.exec(error.message)?.[1].toLowerCase();
      const isKnown = (setting: string): boolean => !setting.toLowerCase().startsWith(`${unknown}=`);
      if (tried.every(isKnown)) throw error;
      settings = settings.filter(isKnown);
      return connect(host, name, hostJob, signal);
    }
  };
  for (const host of hosts) {
    const isAmbiguous = hosts.some((other) => other !== host && withoutUser(other) === withoutUser(host));
    const name = isAmbiguous ? host : withoutUser(host);
    const own = seesNetwork ? ownFilter(name, hosts.length * places.length, request.reporter) : undefined;
    for (const { container, device } of places) {
      remote.add({
        device: devices.length > 1 ? device : undefined,
        name: [name, container].filter(Boolean).join('/'),
        description: `${container === undefined ? '' : `in the container ${container} `}on ${host}`,
        connect: (signal) => connect(host, name, { ...job, own, container, device }, signal),
      });
    }
  }
  return remote.open(() => logins.close());
}
