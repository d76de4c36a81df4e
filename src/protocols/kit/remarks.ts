// The fields under `_ws.`, which gather the expert information of every protocol.
import { PROTOCOLS } from '../registry.ts';
import { computed, type Display, named } from './declare.ts';
import { Group, Severity } from './expert.ts';
import type { ComputedField, Field, FieldType, Value } from './field.ts';
import type { Layer } from './packet.ts';

export interface Remark {
  readonly severity: number;
  readonly group: number;
  readonly message: string;
}

const MALFORMED: Remark = {
  severity: Severity.Error,
  group: Group.Malformed,
  message: 'Malformed Packet (Exception occurred)',
};

const namesOf = (numbers: Readonly<Record<string, number>>): Record<number, string> =>
  Object.fromEntries(Object.entries(numbers).map(([name, number]) => [number, name]));
export const [SEVERITY_NAMES, GROUP_NAMES] = [Severity, Group].map(namesOf);

const byProtocol: (readonly Field[] | undefined)[] = [];

function expertFields(id: number): readonly Field[] {
  byProtocol[id] ??= (PROTOCOLS[id].hasLazyFields ? (PROTOCOLS[id].eagerFields ?? []) : PROTOCOLS[id].fields).filter(
    (field) => field.expert,
  );
  return byProtocol[id];
}

/** What a pass must want for `remarksOn` to be right. */
export const allExpertFields = (): Field[] => PROTOCOLS.flatMap((_, id) => expertFields(id));

/** Whether the layer's bytes end before its structure does, where that is not to be expected as in a quoted packet. */
function endsEarly(layer: Layer): boolean {
  if (!PROTOCOLS[layer.protocol].endsEarly?.(layer)) return false;
  return !layer.packet.layers.slice(0, layer.index).some(({ protocol }) => PROTOCOLS[protocol].quotes);
}

const isCapturedShort = ({ packet: { frame } }: Layer): boolean => frame.capturedLength < frame.length;

/** It needs a pass that wants `_ws.expert`. */
export function remarksOn(layer: Layer): Remark[] {
  const remarks: Remark[] = [];
  for (const field of expertFields(layer.protocol)) {
    let isRaised = false;
    if ('read' in field) field.read(layer, { add: () => (isRaised = true) });
    if (isRaised && field.expert)
      remarks.push({ ...field.expert, message: field.expert.message?.(layer) ?? field.title });
  }
  if (!isCapturedShort(layer) && endsEarly(layer)) remarks.push(MALFORMED);
  return remarks;
}

function ofRemarks(
  name: string,
  title: string,
  type: FieldType,
  value: (remark: Remark) => Value | undefined,
  display?: Display,
): ComputedField {
  const read: ComputedField['read'] = (layer, values) => {
    for (const found of remarksOn(layer).map(value)) if (found !== undefined) values.add(found);
  };
  return computed(name, title, type, read, display);
}

/** Every layer has these, and reading one takes every layer. */
export const REMARK_FIELDS: readonly Field[] = [
  ofRemarks(
    '_ws.expert',
    'Expert Info',
    'string',
    ({ severity, group, message }) => `Expert Info (${SEVERITY_NAMES[severity]}/${GROUP_NAMES[group]}): ${message}`,
  ),
  ofRemarks('_ws.expert.message', 'Message', 'string', ({ message }) => message),
  ofRemarks('_ws.expert.severity', 'Severity level', 'uint32', ({ severity }) => severity, named(SEVERITY_NAMES)),
  ofRemarks('_ws.expert.group', 'Group', 'uint32', ({ group }) => group, named(GROUP_NAMES)),
  ofRemarks('_ws.malformed', 'Malformed Packet', 'string', ({ group }) =>
    group === Group.Malformed ? '_ws.malformed' : undefined,
  ),
  ofRemarks('_ws.malformed.expert', MALFORMED.message, 'none', (remark) => (remark === MALFORMED ? 1 : undefined)),
  computed('_ws.short', 'Packet size limited during capture', 'string', (layer, values) => {
    if (isCapturedShort(layer) && endsEarly(layer)) values.add('_ws.short');
  }),
];
