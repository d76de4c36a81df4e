// tshark shows the names that a trace holds only when it is asked to.
import { forHostNames, HOST_FIELD } from '../filter/host-names.ts';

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
