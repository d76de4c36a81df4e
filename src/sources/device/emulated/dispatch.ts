// Hands an ioctl to a model's handler, for a script or for a real program.
import { loneInteger } from '../../../protocols/devices/dev/driver.ts';
import type { IoctlCall } from '../../../protocols/devices/dev/ioctl-call.ts';
import type { Datum, Members, Struct } from '../../../protocols/devices/structs/types.ts';
import { fail, type Model } from './model.ts';

/** An ioctl's argument, wherever it lies. */
export interface ArgumentAccess {
  /** For an ioctl that takes its argument by value. */
  value(type: Struct): number;
  load(type: Struct): Members;
  /** `changes` are what the handler set in what `load` gave. */
  store(type: Struct, changes: Members, given: Members): void;
}

export const isStruct = (datum: Datum | undefined): datum is Members => datum?.constructor === Object;

export function merged(before: Members, changes: Members): Members {
  const entries = Object.entries(changes).map(([name, datum]) => {
    const old = before[name];
    return [name, isStruct(old) && isStruct(datum) ? merged(old, datum) : datum];
  });
  return { ...before, ...Object.fromEntries(entries) };
}

/** Gives the ioctl's result, or throws a Failure. */
export function dispatch({ ioctls = {}, refusal }: Model, ioctl: IoctlCall, argument: ArgumentAccess): number {
  const { value, takes, gives } = ioctl.declared ?? {};
  const known = [ioctl.subcommand, ioctl.name].find((key) => Object.hasOwn(ioctls, key));
  if (known === undefined) fail(refusal ?? 'ENOTTY');
  const type = takes ?? gives;
  const given = type ? argument.load(type) : {};
  const answer = ioctls[known](given, value ? argument.value(value) : Number(Object.values(given)[0])) ?? undefined;
  const isLone = gives && loneInteger(gives) && typeof answer === 'number';
  if (isLone) argument.store(gives, { [gives.members[0].name]: answer }, {});
  else if (gives && typeof answer === 'object') argument.store(gives, answer, given);
  return typeof answer === 'number' && !isLone ? answer : 0;
}
