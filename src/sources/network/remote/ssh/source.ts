import { LinkType } from '../../../../capfile/frame.ts';
import type { Source } from '../../../kit/source.ts';
import { OPTIONS } from './options.ts';

export const ssh: Source<typeof OPTIONS> = {
  name: 'ssh',
  title: 'Other hosts, over ssh',
  emulated: false,
  linkType: LinkType.ethernet,
  options: OPTIONS,
  needsDialog: true,
  examples: [
    ["--host web1 --host web2 --device eth0 --sudo -f 'port 53'", 'print the DNS traffic of two hosts'],
    ['--host build --container db -w db.pcapng', 'record a container on another host'],
    ["--host pi --run 'serial --device /dev/ttyUSB0 --baud 9600'", 'print the serial port of a host that has devcap'],
  ],
  devices: async () =>
    (await import('./config-hosts.ts'))
      .configHosts()
      .map((name) => ({ name, description: 'a host in the ssh config' })),
  open: async (options, request) => (await import('./capture.ts')).openSsh(options, request),
};
