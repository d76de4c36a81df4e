import { LinkType } from '../../../../capfile/frame.ts';
import type { Source } from '../../../kit/source.ts';
import { OPTIONS } from './options.ts';

export const kube: Source<typeof OPTIONS> = {
  name: 'kube',
  title: 'Pods of a Kubernetes cluster',
  emulated: false,
  linkType: LinkType.ethernet,
  options: OPTIONS,
  needsDialog: true,
  examples: [
    ["--pod web -f 'port 53'", 'print the DNS traffic of a pod that has tcpdump'],
    ['-n shop deploy/cart --image IMAGE --follow -w cart.pcapng', 'record all pods of a deployment, through a rollout'],
    ['-A -l app=cart', 'the pods with this label, in every namespace'],
  ],
  devices: async () => (await import('./kubectl.ts')).listContexts(),
  open: async (options, request) => (await import('./capture.ts')).openKube(options, request),
};
