// Names for the addresses of pods and services, as they come and go.
import type { AddressName } from '../../../../capfile/address-names.ts';
import type { Kubectl } from './kubectl.ts';

/** A pod on its node's network has the node's address, and one that has ended may have passed its own on. */
const KINDS = [
  {
    args: ['pods', '--field-selector=status.phase!=Succeeded,status.phase!=Failed'],
    template: '{.metadata.name}.{.metadata.namespace} {.spec.hostNetwork} {.status.podIPs[*].ip}',
  },
  { args: ['services'], template: '{.metadata.name}.{.metadata.namespace}.svc  {.spec.clusterIPs[*]}' },
];

/** Looks at the whole cluster if RBAC allows it, else at each namespace. Names are a help, so a failure is no fault. */
export function watchNames(namespaces: readonly Kubectl[], onNames: (names: AddressName[]) => void): void {
  const onLine = (line: string): void => {
    const [name, hostNetwork, ...addresses] = line.split(' ');
    if (hostNetwork !== 'true') onNames(addresses.map((address) => ({ address, name })));
  };
  for (const { args, template } of KINDS) {
    namespaces[0].watch([...args, '--all-namespaces'], template, onLine, ({ kind }) => {
      for (const kubectl of kind === 'passing' ? [] : namespaces)
        kubectl.watch(args, template, onLine, (failure) => failure.kind === 'passing');
      return kind === 'passing';
    });
  }
}
