// tshark does not say what it could not see. devcap's own decoders tell that, as near as they can.
import { HostNames } from '../capfile/address-names.ts';
import { findField, readField } from '../dissection/catalogue.ts';
import { parseSettings, type Settings } from '../dissection/settings.ts';
import { compileFilter, type Filter } from '../filter/filter.ts';
import { forHostNames, HOST_FIELD } from '../filter/host-names.ts';
import { blindWarnings, type Question } from '../filter/sight.ts';
import { copiesFor } from '../offline/copies.ts';
import { type DecodingFlags, type FilterRequest, readSettings } from '../offline/filter-request.ts';
import { Pass } from '../offline/pass.ts';
import { remedyFor, SavedMatches } from '../offline/saved-matches.ts';
import type { Field } from '../protocols/kit/field.ts';
import { attempt } from '../support/errors.ts';
import type { Tshark } from './tshark.ts';

/** For Wireshark's fields that devcap lacks: one of its own that is hidden whenever they are. */
const STAND_INS: readonly (readonly [RegExp, string])[] = [
  [/^(json|xml|websocket|protobuf|urlencoded-form|mime_multipart)\b/, 'http'],
  [/^(x509|pkix)/, 'tls.handshake.certificate'],
  [/^http3\b/, 'http.request'],
  [/^(frame|_ws)\./, 'frame.number'],
];

function standIn(name: string): Field[] {
  const other = STAND_INS.find(([pattern]) => pattern.test(name))?.[1] ?? name.split('.', 1)[0];
  return [findField(name) ?? findField(other) ?? findField('data') ?? []].flat();
}

/** A filter that tells which blind spots concern one of tshark's. Unless devcap has all its fields, it passes every frame. */
export function likeness(text: string, tshark: Tshark): Filter {
  const own = attempt(() => compileFilter(text));
  if (own && own.references.length === 0) return { ...own, tshark };
  const words = text.replace(/"(?:[^"\\]|\\.)*"/g, '').match(/(?<![\w.:])[a-z_][\w-]*(\.[\w-]+)*(?![\w:(])/gi) ?? [];
  const names = words.filter((word) => word.includes('.') || findField(word) || STAND_INS[0][0].test(word));
  const fields = (names.length > 0 ? names : ['data']).flatMap(standIn);
  return {
    ...compileFilter(''),
    text,
    fields,
    hostNames: forHostNames(text).names,
    tshark,
    mayGive: (_, isHidden) => {
      const may = fields.some(isHidden);
      return () => may;
    },
  };
}

/** Those of the settings that devcap has. */
export function ownSettings({ d = [], o = [], n }: DecodingFlags): Promise<Settings | undefined> {
  return readSettings({
    d: d.filter((rule) => attempt(() => parseSettings([rule], []))),
    o: o.filter((option) => attempt(() => parseSettings([], [option]))),
    n,
  });
}

/** The warnings that devcap's own engine would give. `args` are those that tshark was given, with macros spelt out. */
export async function survey(
  tshark: Tshark,
  path: string,
  request: FilterRequest,
  args: readonly string[],
): Promise<string[]> {
  const { flags, isTwoPass, maxRead = Number.POSITIVE_INFINITY } = request;
  const valuesOf = (...names: string[]): string[] => args.filter((_, index) => names.includes(args[index - 1]));
  const hasOtherNames = /[Nd]/.test(valuesOf('-N').join()) || args.includes('-H');
  const like = (text: string): Filter => ({
    ...likeness(text, tshark),
    ...(hasOtherNames && { hostNames: [] }),
  });
  const filters = valuesOf('-Y', '-R').map(like);
  const questions: Question[] = [
    { filters: [...filters, like('')], shown: flags.e?.flatMap(standIn) },
    ...valuesOf('-z').flatMap((text) => {
      const [name, ...rest] = text.split(',');
      const filtering = rest.filter((word) => /[a-z]\.[a-z]/i.test(word)).map((word) => ({ filters: [like(word)] }));
      return [{ filters: [like('')], shown: [findField(name) ?? []].flat() }, ...filtering];
    }),
  ];
  const fields = questions.flatMap(({ filters: own = [], shown = [] }) => [
    ...own.flatMap((each) => each.fields),
    ...shown,
  ]);
  const copies = request.dedup
    ? undefined
    : copiesFor(
        fields,
        request.printsCount || flags.z !== undefined || (flags.e === undefined && flags.w === undefined),
      );
  const pass = new Pass([path], [], { fields, settings: await ownSettings(flags), copies });
  const { reader, dissector } = pass;
  const hosts = fields.filter(({ name }) => HOST_FIELD.test(name));
  const causes = pass.watch(questions);
  // With two passes, no name comes too late.
  if (isTwoPass) reader.frame.hostNames = new HostNames();
  const saved = new SavedMatches(dissector.packet, filters, remedyFor(request));
  const isSaved = flags.w === undefined ? undefined : pass.testing(filters);
  const visit = pass.everyFrame(() => {
    // A name that comes too late is noticed only when it is looked up.
    for (const field of hosts) readField(field, dissector.packet);
    if (isSaved?.()) saved.count();
    return reader.frame.number < maxRead;
  });
  while (reader.frame.number < maxRead && (await pass.readBatch(visit)));
  reader.close();
  // tshark reads formats that devcap does not.
  return reader.fault ? [] : [...blindWarnings(causes()), ...saved.warnings, ...[pass.copies?.warning ?? []].flat()];
}
