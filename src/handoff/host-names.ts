// tshark shows the names that a trace holds only when it is asked to.
import { HostNames } from '../capfile/address-names.ts';
import { TraceReader } from '../capfile/trace-reader.ts';
import { forHostNames, HOST_FIELD, unseenHosts } from '../filter/host-names.ts';
import { isRereadable } from '../offline/inputs.ts';
import { requireField } from '../print/field-names.ts';
import { readField } from '../protocols/kit/catalogue.ts';
import { Dissector } from '../protocols/kit/dissector.ts';

/** What may be filters in an argument, which commas join. */
function filtersAt(args: readonly string[], index: number): string[] | undefined {
  const flag = args[index - 1];
  return flag === '-z' ? args[index].split(',') : flag === '-Y' || flag === '-R' ? [args[index]] : undefined;
}

/** The kinds of names that the user's own `-N` asks for. */
const kindsIn = (args: readonly string[]): string => args.findLast((_, index) => args[index - 1] === '-N') ?? '';

const isNumeric = (args: readonly string[]): boolean => args.includes('-n') && !args.includes('-N');

/** `-N n` asks no name server. */
export function withHostNames(args: readonly string[]): readonly string[] {
  if (isNumeric(args) || !args.some((arg) => HOST_FIELD.test(arg))) return args;
  const changed = args.map(
    (arg, index) =>
      filtersAt(args, index)
        ?.map((each) => forHostNames(each).text)
        .join() ?? arg,
  );
  return [...changed, '-N', `${kindsIn(args)}n`];
}

/** What devcap's own engine would say of the names that the filters ask for. */
export async function unseenByTshark(path: string, args: readonly string[]): Promise<string[]> {
  const asked = args.flatMap((_, index) => filtersAt(args, index) ?? []).flatMap((each) => forHostNames(each).names);
  const hasOtherNames = /[Nd]/.test(kindsIn(args)) || args.includes('-H');
  if (asked.length === 0 || hasOtherNames || !isRereadable(path)) return [];
  const reader = new TraceReader([path]);
  const fields = ['ip.host', 'ipv6.host'].map((name) => requireField(name));
  const dissector = new Dissector({ fields });
  reader.frame.hostNames = new HostNames(!args.includes('-2'));
  const visit = (): boolean => {
    dissector.dissect(reader.frame);
    for (const field of fields) readField(field, dissector.packet);
    return true;
  };
  while (await reader.readBatch(visit));
  return reader.fault ? [] : unseenHosts(asked, reader.frame.hostNames, isNumeric(args));
}
