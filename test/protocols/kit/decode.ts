import { TraceReader } from '../../../src/capfile/trace-reader.ts';
import { findField, readField } from '../../../src/dissection/catalogue.ts';
import { Dissector } from '../../../src/dissection/dissector.ts';
import { parseSettings } from '../../../src/dissection/settings.ts';
import { causeText, Sight } from '../../../src/filter/sight.ts';
import { valueText } from '../../../src/print/value-text.ts';

function fieldNamed(name: string) {
  const field = findField(name);
  if (!field) throw new Error(`no field is named ${name}`);
  return field;
}

/** Dissects a trace for just these fields. Each row holds one frame's values, as `-T fields` prints them. */
export async function decode(
  trace: Uint8Array,
  names: string[],
  { describes = false, rules = [] as string[], options = [] as string[], onStart = () => {} } = {},
) {
  const fields = names.map(fieldNamed);
  const texts = fields.map(valueText);
  const dissector = new Dissector({ fields, describes, settings: parseSettings(rules, options) });
  const sight = new Sight(dissector.packet, { shown: fields });
  onStart();
  const reader = new TraceReader([trace]);
  const rows: string[][] = [];
  const summaries: string[] = [];
  const visit = () => {
    dissector.dissect(reader.frame);
    rows.push(fields.map((field, index) => readField(field, dissector.packet).map(texts[index]).join(',')));
    if (describes) {
      const { source, destination, protocol, info } = dissector.summarize();
      summaries.push([source, destination, protocol, info].join(' | '));
    }
    return true;
  };
  while (await reader.readBatch(visit));
  const undecoded = Object.fromEntries(
    sight.causes.map((cause) => [
      typeof cause.spot.what === 'string' ? cause.spot.what : causeText(cause),
      cause.count,
    ]),
  );
  return { rows, summaries, undecoded };
}

/** One field's value in each frame. */
export const column = async (trace: Uint8Array, name: string) => (await decode(trace, [name])).rows.flat();

/** For each of the fields, all its values in the trace. */
export async function occurrences(trace: Uint8Array, fields: string) {
  const names = fields.split(' ');
  const { rows } = await decode(trace, names);
  return names.map((_, index) => rows.flatMap((row) => row[index] || []).join());
}
