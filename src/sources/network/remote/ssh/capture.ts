import { isAbsolute } from 'node:path';
import { MAX_FRAME_BYTES } from '../../../../capfile/frame.ts';
import { UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import type { Capture, CaptureRequest } from '../../../kit/source.ts';
import { RemoteCapture } from '../capture.ts';
import { type Explanation, NOT_PERMITTED } from '../failure.ts';
import { checkedFilter, type Job } from '../far-script.ts';
import { devicesOf } from '../options.ts';
import { FarStream } from '../stream.ts';
import { Logins } from './logins.ts';
import type { SshOptions } from './options.ts';
import { runWords } from './run-words.ts';

/** ssh hands the user and the host to a shell in a ProxyCommand, so neither may hold what a shell acts on. */
const HOST = /^(?:ssh:\/\/)?(?!.*(?:^|[@/])-)(?!-)[\p{L}\p{N}_.+:%@=/[\]-]+$/u;

/** Only what a capture cannot do without overrides the user's config. */
const SETTINGS = [
  'RemoteCommand=none',
  'ClearAllForwardings=yes',
  // A connection that is shared already is used, but others must not come to depend on ours.
  'ControlMaster=no',
  'NumberOfPasswordPrompts=1',
  // Quieter would hide a changed host key.
  'LogLevel=ERROR',
  // These end an ssh that has outlived us.
  'ConnectTimeout=20',
  'ServerAliveInterval=10',
  'ServerAliveCountMax=3',
].flatMap((setting) => ['-o', setting]);

/** With StrictHostKeyChecking=no, ssh would only warn. */
const ALARMS: readonly Explanation[] = [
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
  [/incorrect password attempt|Sorry, try again/, 'refused', 'the password for sudo is wrong'],
  [/.*(?:is not in the sudoers file|is not allowed to|may not run sudo)[^.]*/, 'refused', '$&; add a rule to sudoers'],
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
  [NOT_PERMITTED, 'unfit', 'this user may not capture, which takes root or CAP_NET_RAW; add --sudo, or log in as root'],
];

function checkedHosts({ host }: SshOptions): string[] {
  const hosts = [...new Set(host.map((each) => each.trim()).filter(Boolean))];
  if (hosts.length === 0) throw new UsageError('name a host with --host [USER@]HOST');
  const bad = hosts.find((each) => !HOST.test(each));
  if (bad !== undefined) throw new UsageError(`--host must be [USER@]HOST, not "${printable(bad)}"`);
  return hosts;
}

function describeJob(options: SshOptions, bpf: string | undefined, streamCount: number): Job {
  const { sudo, container, device } = options;
  // One host may be the way to another, or the same under a second name. Each stream would then feed the other.
  const own = streamCount > 1 ? 'connections' : 'connection';
  if (options.run === undefined) return { options, sudo, own, filter: checkedFilter(bpf) };
  if (container.length + device.length > 0) {
    throw new UsageError(`with --run, put --${container.length === 0 ? 'device' : 'container'} inside its quotes`);
  }
  const run = runWords(options.run);
  if (run[0] !== 'veth') return { options, sudo, run, filter: bpf };
  const at = run.indexOf('-f');
  const filters = [bpf, at > 0 && run.splice(at, 2)[1]].filter(Boolean).map((each) => `(${checkedFilter(`${each}`)})`);
  return { options, sudo, run, own, filter: filters.join(' and ') };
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
  const job = describeJob(options, request.bpf, hosts.length * places.length);
  for (const name of job.run ? TCPDUMP_OPTIONS.filter((each) => isGiven(options, each)) : []) {
    request.reporter.warn(`--${name} does nothing beside --run; if that source has it, put it inside the quotes`);
  }
  // ssh would expand a leading ~, and the name of the current folder need not be UTF-8.
  const files = Object.entries({ '-i': options.identity, '-F': options['ssh-config'] }).flatMap(([flag, path]) =>
    path === undefined ? [] : [flag, isAbsolute(path) ? path : `./${path}`],
  );
  const logins = new Logins(options, request.streams !== 'none');
  const remote = new RemoteCapture(options, request);
  for (const host of hosts) {
    const isAmbiguous = hosts.some((other) => other !== host && withoutUser(other) === withoutUser(host));
    const transport = {
      command: ['ssh', '-T', '-x', ...SETTINGS, ...files, '--', host, 'exec sh'],
      explanations: EXPLANATIONS,
      alarms: ALARMS,
      sudoPassword: () => logins.sudoPassword(host),
    };
    for (const { container, device } of places) {
      remote.add({
        device: devices.length > 1 ? device : undefined,
        name: [isAmbiguous ? host : withoutUser(host), container].filter(Boolean).join('/'),
        description: `${container === undefined ? '' : `in the container ${container} `}on ${host}`,
        connect: (signal) =>
          FarStream.open({ ...transport, env: logins.environment() }, { ...job, container, device }, signal),
      });
    }
  }
  return remote.open(() => logins.close());
}
