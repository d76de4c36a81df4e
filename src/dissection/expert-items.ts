// The fields under `_ws.`, which gather the expert information of every protocol.

import { computed, type Display, named, namesByValue } from '../protocols/kit/declare.ts';
import { Group, Severity } from '../protocols/kit/expert.ts';
import type { ComputedField, Field, FieldType, Value } from '../protocols/kit/field.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { readyFields } from '../protocols/kit/protocol.ts';
import { PROTOCOLS } from '../protocols/registry.ts';

export interface ExpertItem {
  readonly severity: number;
  readonly group: number;
  readonly message: string;
}

const MALFORMED: ExpertItem = {
  severity: Severity.Error,
  group: Group.Malformed,
  message: 'Malformed Packet (Exception occurred)',
};

const SEVERITY_NAMES = namesByValue(Severity);
export const GROUP_NAMES = namesByValue(Group);

export const expertText = ({ severity, group, message }: ExpertItem): string =>
  `Expert Info (${SEVERITY_NAMES[severity]}/${GROUP_NAMES[group]}): ${message}`;

const byProtocol: (readonly Field[] | undefined)[] = [];

function expertFields(id: number): readonly Field[] {
  byProtocol[id] ??= readyFields(PROTOCOLS[id]).filter((field) => field.expert);
  return byProtocol[id];
}

/** What a pass must want for `expertItemsOf` to be right. */
export const allExpertFields = (): Field[] => PROTOCOLS.flatMap((_, id) => expertFields(id));

/** Whether the layer's bytes end before its structure does, where that is not to be expected as in a quoted packet. */
function endsEarly(layer: Layer): boolean {
  if (!PROTOCOLS[layer.protocol].endsEarly?.(layer)) return false;
  return !layer.packet.layers.slice(0, layer.index).some(({ protocol }) => PROTOCOLS[protocol].quotes);
}

const isCapturedShort = ({ packet: { frame } }: Layer): boolean => frame.capturedLength < frame.length;

/** It needs a pass that wants `_ws.expert`. */
export function expertItemsOf(layer: Layer): ExpertItem[] {
  const items: ExpertItem[] = [];
  for (const field of expertFields(layer.protocol)) {
    let isRaised = false;
    if ('read' in field) field.read(layer, { add: () => (isRaised = true) });
    if (isRaised && field.expert)
      items.push({ ...field.expert, message: field.expert.message?.(layer) ?? field.title });
  }
  if (!isCapturedShort(layer) && endsEarly(layer)) items.push(MALFORMED);
  return items;
}

function ofItems(
  name: string,
  title: string,
  type: FieldType,
  value: (item: ExpertItem) => Value | undefined,
  display?: Display,
): ComputedField {
  const read: ComputedField['read'] = (layer, values) => {
    for (const found of expertItemsOf(layer).map(value)) if (found !== undefined) values.add(found);
  };
  return computed(name, title, type, read, display);
}

/** Every layer has these, and reading one takes every layer. */
export const WS_FIELDS: readonly Field[] = [
  ofItems('_ws.expert', 'Expert Info', 'string', expertText),
  ofItems('_ws.expert.message', 'Message', 'string', ({ message }) => message),
  ofItems('_ws.expert.severity', 'Severity level', 'uint32', ({ severity }) => severity, named(SEVERITY_NAMES)),
  ofItems('_ws.expert.group', 'Group', 'uint32', ({ group }) => group, named(GROUP_NAMES)),
  ofItems('_ws.malformed', 'Malformed Packet', 'string', ({ group }) =>
    group === Group.Malformed ? '_ws.malformed' : undefined,
  ),
  ofItems('_ws.malformed.expert', MALFORMED.message, 'none', (item) => (item === MALFORMED ? 1 : undefined)),
  computed('_ws.short', 'Packet size limited during capture', 'string', (layer, values) => {
    if (isCapturedShort(layer) && endsEarly(layer)) values.add('_ws.short');
  }),
];
