import { interfaceName } from '../extcap/interfaces.ts';
import { checkSystem, type Device, type Source } from '../sources/kit/source.ts';
import { SOURCES } from '../sources/registry.ts';
import { reason } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { defineCommand } from './command.ts';

interface Listing {
  readonly source: string;
  readonly interface: string;
  readonly title: string;
  readonly emulated: boolean;
  readonly devices: readonly Device[];
  /** Why its devices could not be listed. */
  readonly problem?: string;
}

async function listSource(source: Source): Promise<Listing> {
  const { name, title, emulated } = source;
  const listing = { source: name, interface: interfaceName(source), title, emulated };
  try {
    checkSystem(source);
    return { ...listing, devices: (await source.devices?.()) ?? [] };
  } catch (error) {
    return { ...listing, devices: [], problem: reason(error) };
  }
}

function render({ source, title, emulated, devices, problem }: Listing): string[] {
  const width = Math.min(32, Math.max(0, ...devices.map((device) => device.name.length)));
  const lines = devices.map((device) => `${device.name.padEnd(width)}  ${device.description}`);
  if (lines.length === 0 && !emulated) lines.push(problem ?? 'no device found');
  return [`${source.padEnd(10)}  ${title}`, ...lines.map((line) => `    ${printable(line)}`)];
}

export const listCommand = defineCommand({
  usage: 'list',
  summary: 'List the sources, and the devices found for each',
  flags: () => ({ json: { type: 'boolean', describe: 'print JSON' } }),
  examples: [
    ['devcap list', 'what can be captured here'],
    ['devcap list --json', 'the same, for a program'],
  ],
  async run({ json }) {
    const listings: Listing[] = [];
    for (const source of SOURCES) listings.push(await listSource(source));
    const lines = json ? JSON.stringify(listings, undefined, 2).split('\n').map(printable) : listings.flatMap(render);
    console.log(lines.join('\n'));
    return undefined;
  },
});
