import { existsSync, readFileSync } from 'node:fs';
import { compileBpf } from '../linux/bpf.ts';
import { portableLibc } from '../linux/libc.ts';
import { hasCapability } from '../linux/processes.ts';
import { SOURCES } from '../sources/registry.ts';
import { reason } from '../support/errors.ts';
import { ask, findWireshark, type Scope, type Wireshark } from './folders.ts';
import { type InstalledFile, installedFiles } from './installed-files.ts';
import { interfaceName } from './interfaces.ts';

export interface Finding {
  /** A `problem` keeps devcap from working in Wireshark; a `limit` only takes a feature away. */
  readonly level: 'ok' | 'limit' | 'problem';
  readonly text: string;
}

const ok = (text: string): Finding => ({ level: 'ok', text });
const limit = (text: string): Finding => ({ level: 'limit', text });
const problem = (text: string): Finding => ({ level: 'problem', text });

function checkFile(role: InstalledFile['role'], wireshark: Wireshark): Finding {
  const scopes: Scope[] = wireshark.folders.has('Global configuration') ? ['user', 'system'] : ['user'];
  const places = scopes.map((scope) => ({
    scope,
    file: installedFiles(scope, wireshark).find((file) => file.role === role),
  }));
  const { scope, file } = places.find((place) => place.file && existsSync(place.file.path)) ?? places[0];
  const remedy = `run devcap install${scope === 'system' ? ' --system' : ''}`;
  const fail = role === 'profile' ? limit : problem;
  if (!file || !existsSync(file.path)) return fail(`${role}: ${file?.path} is missing; ${remedy}`);
  if (role === 'profile' || readFileSync(file.path, 'utf8') === file.content) return ok(`${role}: ${file.path}`);
  return problem(`${role}: ${file.path} is not from this devcap and this Node; ${remedy}`);
}

/** What tshark itself sees, which is what counts. */
function checkLoaded(tshark: string): Finding[] {
  const interfaces = ask(tshark, '-D');
  const name = interfaceName(SOURCES[0]);
  const listing = interfaces?.includes(name)
    ? ok('tshark lists the devcap interfaces')
    : problem(
        interfaces === undefined
          ? 'tshark -D fails, as it does when you may not run dumpcap; on Debian run dpkg-reconfigure wireshark-common and join the wireshark group'
          : `tshark -D does not list ${name}; run devcap install, and check that its folder is not mounted noexec`,
      );
  const dissectors = ask(tshark, '-G', 'protocols')?.includes('\tsermouse')
    ? ok('tshark loads the dissectors')
    : problem('tshark does not load the dissectors; run devcap install, and check that init.lua does not turn Lua off');
  return [listing, dissectors];
}

function checkWireshark(): Finding[] {
  const wireshark = findWireshark();
  if (!wireshark) return [problem('Wireshark is not installed; install it (Debian: apt install wireshark tshark)')];
  const { version, versionText, hasLua, tshark } = wireshark;
  return [
    version >= 400
      ? ok(`Wireshark ${versionText}`)
      : problem(`Wireshark ${versionText} is too old; install 4.0 or later`),
    ...(hasLua ? [] : [problem('this Wireshark has no Lua, which the dissectors need; install a build with Lua')]),
    ...(['launcher', 'dissectors', 'profile'] as const).map((role) => checkFile(role, wireshark)),
    ...(tshark
      ? checkLoaded(tshark)
      : [limit('without tshark, what Wireshark loads cannot be checked; install tshark')]),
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

function checkLiveSources(): Finding[] {
  const kernel = attempt('koffi, for live devices', portableLibc);
  if (kernel.level !== 'ok') return [kernel];
  return [kernel, attempt('libpcap, for -f on Ethernet', () => compileBpf('ip')), checkPrivilege()];
}

export function diagnose(): Finding[] {
  return [ok(`Node ${process.versions.node} at ${process.execPath}`), ...checkWireshark(), ...checkLiveSources()];
}
