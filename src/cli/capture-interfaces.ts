// `capture -D` and `capture -i NAME`, with the names that Wireshark shows.

import { findInterface, interfaceName } from '../extcap/interfaces.ts';
import { OFFERED, SOURCES } from '../sources/registry.ts';
import { isPortName } from '../sources/serial/line/port-names.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { closest, editDistance } from '../support/suggest.ts';

async function allInterfaces(): Promise<{ name: string; label: string }[]> {
  const lists = OFFERED.map(async (source) => {
    const rows = (await source.rows?.list().catch(() => [])) ?? [];
    return rows.map(({ key, label }) => ({ name: interfaceName(source, key), label }));
  });
  // The sources come first, so that their numbers do not change as devices come and go.
  const sources = OFFERED.map((source) => ({ name: interfaceName(source), label: source.title }));
  return [...sources, ...(await Promise.all(lists)).flat()];
}

/** In the form of `tshark -D`. */
export async function interfaceList(): Promise<string> {
  const lines = (await allInterfaces()).map(
    ({ name, label }, index) => `${index + 1}. ${name} (${printable(label)})\n`,
  );
  return lines.join('');
}

/** A device's own name says which source captures it. */
function sourceOfDevice(name: string): string {
  if (/^\/dev\/vcs/.test(name)) return 'console';
  if (/^\/dev\/(pts\/|tty)\d+$/.test(name)) return 'tty';
  return name.startsWith('/') || isPortName(name) ? 'serial' : 'veth';
}

/** `devcap-veth-emo` has the form of a device's row, but is more likely a slip. */
async function isSlip(name: string): Promise<boolean> {
  const isNear = SOURCES.some((source) => editDistance(name, interfaceName(source)) === 1);
  return isNear && !(await allInterfaces()).some((each) => each.name === name);
}

/** The source and the options that `-i` stands for. */
export async function interfaceWords(given: string): Promise<string[]> {
  const name = /^\d+$/.test(given) ? (await allInterfaces())[Number(given) - 1]?.name : given;
  const found =
    findInterface(name) ?? findInterface(SOURCES.some((source) => source.name === name) ? `devcap-${name}` : '');
  if (found && !(await isSlip(given)))
    return [found.source.name, ...Object.entries(found.preset).map(([option, value]) => `--${option}=${value}`)];
  if (name === 'any') return ['veth', '--all'];
  if (name !== undefined && !name.startsWith('devcap-')) return [sourceOfDevice(name), '--device', name];
  const likely = closest(
    given,
    SOURCES.map((source) => interfaceName(source)),
  );
  const remedy = likely ? `did you mean ${likely}?` : 'devcap capture -D lists them';
  throw new UsageError(`there is no interface "${printable(given)}"; ${remedy}`);
}
