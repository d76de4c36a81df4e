import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { OPTIONS } from './options.ts';

export const veth: Source<typeof OPTIONS> = {
  name: 'veth',
  title: 'Containers, namespaces and veth pairs',
  emulated: false,
  runsOn: 'linux',
  linkType: LinkType.ethernet,
  options: OPTIONS,
  needsDialog: true,
  examples: [
    ['--container web', 'print the traffic of the container web'],
    ['--container web --container db --dedup -w both.pcapng', 'record two containers, each frame once'],
    ['--container pod/cart --device lo', "print what a pod's containers say to each other"],
    ['--device eth0 --netns lab -f "port 53" -w dns.pcapng', 'record the DNS traffic of one end in a namespace'],
    ['--all --follow -w all.pcapng -b filesize:100000 -b files:10', 'keep the last gigabyte of every pair'],
  ],
  devices: async () => (await import('./listing.ts')).listDevices(),
  rows: {
    list: async () => (await import('./listing.ts')).listRows(),
    options: (device) => ({ device }),
    refine: async (given) => (given.has('follow') ? (await import('./listing.ts')).byContainer(given) : given),
    replaces: ['device', 'container', 'netns', 'pid', 'all'],
  },
  open: async (options, request) => (await import('./capture.ts')).openVeth(options, request),
};
