// The fields under `_ws.`, which gather the expert information of every protocol.

import { computed, type Display, named, namesByValue } from '../protocols/kit/declare.ts';
import { Group, Severity } from '../protocols/kit/expert.ts';
import type { ComputedField, Field, FieldType, Value, Values } from '../protocols/kit/field.ts';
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

/** An expert field, taken apart into one shape: fields come in many, which makes reading their properties slow. */
interface Remark {
  readonly field: Field;
  readonly test: ((layer: Layer) => boolean) | undefined;
  /** Gives anything but undefined where the remark is raised. */
  readonly probe: (detail: unknown, layer: Layer) => unknown;
}

function remarkOf(field: Field): Remark {
  if (!('read' in field)) return { field, test: undefined, probe: () => undefined };
  const { read, derive } = field.guard?.field ?? field;
  let found: Value | undefined;
  const values: Values = { add: (value) => (found = value) };
  const reading = (_: unknown, layer: Layer): Value | undefined => {
    found = undefined;
    read(layer, values);
    return found;
  };
  return { field, test: field.guard?.test, probe: derive ?? reading };
}

const expertFields = (id: number): Field[] => readyFields(PROTOCOLS[id]).filter((field) => field.expert);
const remarksById: (readonly Remark[] | undefined)[] = [];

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
  remarksById[layer.protocol] ??= expertFields(layer.protocol).map(remarkOf);
  let lastTest: Remark['test'];
  let passes = true;
  for (const { field, test, probe } of remarksById[layer.protocol] ?? []) {
    if (test !== lastTest) passes = test?.(layer) ?? true;
    lastTest = test;
    if (passes && probe(layer.detail, layer) !== undefined && field.expert) {
      const { severity, group, message } = field.expert;
      items.push({ severity, group, message: message?.(layer) ?? field.title });
    }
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
