import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { findProgram } from '../lifetime/children.ts';
import { hasLibpcap, libpcapRemedy } from '../linux/bpf.ts';
import { hasKoffi, portableLibc } from '../linux/libc.ts';
import { hasCapability } from '../linux/processes.ts';
import { OFFERED, SOURCES } from '../sources/registry.ts';
import { binding } from '../sources/serial/line/serialport.ts';
import { reason } from '../support/errors.ts';
import { executable } from '../support/executable.ts';
import { lackOf } from '../support/system.ts';
import { ask, findWireshark, type Scope, type Wireshark } from './folders.ts';
import { type InstalledFile, installedFiles, withoutPath } from './installed-files.ts';
import { interfaceName } from './interfaces.ts';
import { hasReceipt } from './receipt.ts';

export interface Finding {
  /** A `problem` keeps devcap from working in Wireshark; a `limit` only takes a feature away. */
  readonly level: 'ok' | 'limit' | 'problem';
  readonly text: string;
}

const ok = (text: string): Finding => ({ level: 'ok', text });
const limit = (text: string): Finding => ({ level: 'limit', text });
const problem = (text: string): Finding => ({ level: 'problem', text });

/** How to get or mend each thing on this system. */
const ADVICE = {
  win32: {
    wireshark: 'winget install WiresharkFoundation.Wireshark',
    tshark: "run Wireshark's installer again, and tick TShark",
    listing: "install Npcap, which comes with Wireshark's installer",
    blocked: 'no antivirus or policy blocks the launcher',
    ssh: 'add OpenSSH Client under Settings, Optional features',
    kubectl: 'winget install Kubernetes.kubectl',
  },
  darwin: {
    wireshark: 'brew install --cask wireshark-app',
    tshark: 'move Wireshark.app to /Applications',
    listing: "install ChmodBPF from Wireshark's disk image",
    blocked: 'the launcher is not quarantined (xattr -d com.apple.quarantine FILE)',
    ssh: 'put /usr/bin on the PATH',
    kubectl: 'brew install kubectl',
  },
}[process.platform as string] ?? {
  wireshark: 'Debian: apt install wireshark tshark',
  tshark: 'install tshark',
  listing: 'on Debian run dpkg-reconfigure wireshark-common and join the wireshark group',
  blocked: 'the launcher is executable and its folder not mounted noexec',
  ssh: 'Debian: apt install openssh-client',
  kubectl: "install your cluster's kubectl",
};

function checkFile(role: InstalledFile['role'], wireshark: Wireshark): Finding[] {
  const scopes: Scope[] = wireshark.folders.has('Global configuration') ? ['user', 'system'] : ['user'];
  const places = scopes.map((scope) => ({
    scope,
    file: installedFiles(scope, wireshark).find((file) => file.role === role),
  }));
  const { scope, file } = places.find((place) => place.file && existsSync(place.file.path)) ?? places[0];
  const remedy = `run devcap install${scope === 'system' ? ' --system' : ''}`;
  const fail = role === 'profile' ? limit : problem;
  if (file === undefined) return [];
  if (!existsSync(file.path)) return [fail(`${role}: ${file.path} is missing; ${remedy}`)];
  if (role !== 'profile' && withoutPath(readFileSync(file.path)) !== withoutPath(file.content())) {
    return [problem(`${role}: ${file.path} is not from this devcap and this Node; ${remedy}`)];
  }
  // Wireshark runs every program in the folder, and takes an interface from whichever names it first.
  const beside = role === 'launcher' ? readdirSync(dirname(file.path)) : [];
  const others = beside.filter((name) => /^devcap/i.test(name) && name !== basename(file.path));
  return [
    ok(`${role}: ${file.path}`),
    ...others.map((name) => problem(`${join(dirname(file.path), name)} is a second launcher; delete it`)),
  ];
}

/** What tshark itself sees, which is what counts. */
function checkLoaded(tshark: string): Finding[] {
  const interfaces = ask(tshark, '-D');
  const name = interfaceName(SOURCES[0]);
  const listing = interfaces?.includes(name)
    ? ok('tshark lists the devcap interfaces')
    : problem(
        interfaces === undefined
          ? `tshark -D fails, as it does when you may not run dumpcap; ${ADVICE.listing}`
          : `tshark -D does not list ${name}; run devcap install, and check that ${ADVICE.blocked}`,
      );
  const dissectors = ask(tshark, '-G', 'protocols')?.includes('\tsermouse')
    ? ok('tshark loads the dissectors')
    : problem('tshark does not load the dissectors; run devcap install, and check that init.lua does not turn Lua off');
  return [listing, dissectors];
}

function checkWireshark(): Finding[] {
  const wireshark = findWireshark();
  if (!wireshark) return [problem(`Wireshark is not installed; install it (${ADVICE.wireshark})`)];
  const { version, versionText, hasLua, tshark } = wireshark;
  return [
    version >= 400
      ? ok(`Wireshark ${versionText}`)
      : problem(`Wireshark ${versionText} is too old; install 4.0 or later`),
    ...(hasLua ? [] : [problem('this Wireshark has no Lua, which the dissectors need; install a build with Lua')]),
    ...(['executable', 'launcher', 'dissectors', 'profile'] as const).flatMap((role) => checkFile(role, wireshark)),
    ...(hasReceipt('user') && hasReceipt('system')
      ? [limit('devcap is installed both for this user and for all, of which Wireshark warns; uninstall one')]
      : []),
    ...(tshark
      ? checkLoaded(tshark)
      : [limit(`without tshark, what Wireshark loads cannot be checked; ${ADVICE.tshark}`)]),
  ];
}

function attempt(success: string, work: () => unknown): Finding {
  try {
    work();
    return ok(success);
  } catch (error) {
    return limit(reason(error));
  }
}

function checkPrivilege(): Finding {
  if (hasCapability('CAP_NET_RAW')) return ok('this user may capture on veth pairs');
  return limit(
    'without privilege, veth captures through dumpcap or in rootless containers; elsewhere add --elevate sudo',
  );
}

function checkLibpcap(isLinux: boolean): Finding {
  if (hasLibpcap()) return ok('libpcap, for -f on Ethernet');
  const loss = `veth-emu knows only the everyday forms of -f${isLinux ? ', and veth none' : ''}`;
  return limit(`without libpcap, ${loss}; ${libpcapRemedy()}`);
}

function checkSources(): Finding[] {
  const absent = SOURCES.filter((source) => !OFFERED.includes(source));
  const names = absent.map(({ name }) => name).join(', ');
  const isLinux = process.platform === 'linux';
  return [
    absent.length > 0 && limit(`${names} need ${lackOf('linux-64')}; reach such a host with ssh --run`),
    isLinux && attempt('koffi, for live devices', portableLibc),
    !hasKoffi() && attempt('serialport, for serial and mouse', binding),
    checkLibpcap(isLinux),
    isLinux && checkPrivilege(),
  ].filter((finding) => finding !== false);
}

function checkProgram(name: 'ssh' | 'kubectl', source: string): Finding {
  const path = findProgram(name);
  return path ? ok(`${name}: ${path}`) : limit(`${source} needs the program ${name} (${ADVICE[name]})`);
}

export function diagnose(): Finding[] {
  return [
    ok(`Node ${process.versions.node} ${executable ? 'inside' : 'at'} ${process.execPath}`),
    ...checkWireshark(),
    ...checkSources(),
    checkProgram('ssh', 'capture ssh'),
    checkProgram('kubectl', 'capture kube'),
  ];
}
