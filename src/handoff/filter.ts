// A run of `devcap filter` that tshark does.
import { accessSync, constants, fstatSync } from 'node:fs';
import { scratchPath } from '../lifetime/scratch.ts';
import type { FilterRequest } from '../offline/filter-request.ts';
import { inspectInputs, isRereadable, refuseOverwriting } from '../offline/inputs.ts';
import { asksForText, type OutputFlags, traceFormat } from '../offline/output-choice.ts';
import { isFifo, openStdout } from '../output/open-output.ts';
import { openOutputFile, PRIVATE_MODE } from '../output/output-file.ts';
import { STDOUT } from '../output/targets.ts';
import { isTerminal } from '../support/builtins.ts';
import { FaultError, UsageError } from '../support/errors.ts';
import { warn } from '../support/stderr.ts';
import { isWindowsPipe } from '../support/windows.ts';
import { filterArguments, withoutWriting } from './arguments.ts';
import { withColumns } from './columns.ts';
import type { Engine } from './engine.ts';
import type { MissingFeature } from './missing-feature.ts';
import { disabledWarning } from './preferences.ts';
import { relayFor } from './relay.ts';
import { survey } from './survey.ts';
import { joinInputs, note, reading, sharedPath, Tshark } from './tshark.ts';

const STDIN = 0;

/** tshark takes one file or pipe, but no socket, which is what Node gives its children for a pipe. */
function isReadDirectly(inputs: readonly string[]): boolean {
  if (inputs.length > 1 || isWindowsPipe(inputs[0])) return false;
  if (inputs[0] === '-') return !fstatSync(STDIN).isSocket() && !isTerminal(STDIN);
  try {
    accessSync(inputs[0], constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

function refuseUnsafeOutput({ inputs, flags: { w: path } }: FilterRequest): void {
  for (const output of new Set([path ?? '-', '-'])) refuseOverwriting(inputs, output);
  if (path === '-' && isTerminal(STDOUT)) {
    throw new UsageError('a trace is binary and would garble the terminal; pipe it, or give -w a file');
  }
}

/** Beside -w, tshark prints no JSON, no head of a table or a document, and nothing at all if -w is a pipe. */
function printsApart({ flags, printsCount }: FilterRequest): boolean {
  if (flags.w === undefined) return false;
  if (isFifo(flags.w)) return printsCount || asksForText(flags) || flags.z !== undefined;
  return flags.T === 'fields' ? /\b(header|bom)=y/.test(`${flags.E}`) : (flags.T ?? 'text') !== 'text';
}

/** As devcap does, a pcap keeps the nanoseconds of its input. */
async function formatOf(flags: OutputFlags, path: string): Promise<string> {
  const format = traceFormat(flags);
  const found = format === 'pcap' ? await inspectInputs([path]).catch(() => undefined) : undefined;
  return found?.hasNanoseconds ? 'nsecpcap' : format;
}

/** The number of the last frame that `--first` allows, if there are so many. */
async function findLastFrame(tshark: Tshark, request: FilterRequest, path: string): Promise<number | undefined> {
  const { d, o, n } = request.flags;
  const args = filterArguments({ ...withoutWriting(request), flags: { d, o, n }, printsCount: true });
  let [count, last] = [0, 0];
  await tshark.numbers(await reading(path, withColumns(tshark, args)), (number) => {
    last = number;
    return ++count !== request.maxSelected;
  });
  return count === request.maxSelected ? last : undefined;
}

async function print(tshark: Tshark, request: FilterRequest, args: readonly string[]): Promise<void> {
  const relay = relayFor(request, isTerminal(STDOUT));
  if (!relay) return tshark.run(args);
  const output = openStdout();
  let hasAnswer = false;
  const begin = (): void => {
    if (!hasAnswer) output.writeText(relay.head ?? '');
    hasAnswer = true;
  };
  try {
    await tshark.run(args, async (line) => {
      begin();
      output.writeText(relay.line(line));
      await output.drained();
      return !output.ended;
    });
    begin();
  } finally {
    // A count of 0 would pass for an answer.
    if (hasAnswer) output.writeText(relay.end?.() ?? '');
    await output.close();
  }
}

async function runRequest(tshark: Tshark, given: FilterRequest): Promise<void> {
  const { inputs, flags, isTwoPass } = given;
  const isApart = printsApart(given);
  // With -R, tshark's -c counts the frames that pass.
  const isCut = given.readFilter !== undefined && given.maxRead !== undefined;
  const isCopied =
    isCut || given.dedup || !isReadDirectly(inputs) || ((isApart || isTwoPass) && !isRereadable(inputs[0]));
  let { path, fault } = isCopied ? await joinInputs(inputs, given) : { path: inputs[0], fault: undefined };
  const request = isCopied ? { ...given, maxRead: undefined } : given;
  const noteFault = (error: unknown): undefined => {
    if (!(error instanceof FaultError)) throw error;
    fault ??= error;
  };
  const last =
    isTwoPass && request.maxSelected ? await findLastFrame(tshark, request, path).catch(noteFault) : undefined;
  if (last && flags.z) warn("with -2, tshark's statistics also count the frames after those of --first");
  const argumentsOf = (each: FilterRequest, ...more: string[]): Promise<string[]> =>
    reading(path, [...withColumns(tshark, filterArguments(each, last)), ...more], request.maxRead);
  const { w, d, o, n } = flags;
  // The file gets its mode, its owner and its lock from devcap, and its contents from tshark.
  const file = w && w !== '-' && !isFifo(w) ? openOutputFile(w, PRIVATE_MODE) : undefined;
  const writing = w === undefined ? [] : ['-F', await formatOf(flags, path), '-w', sharedPath(w)];
  if (isApart) {
    const silent = { ...request, flags: { d, o, n }, printsCount: false };
    await tshark.run(await argumentsOf(silent, ...writing), () => true).catch(noteFault);
  }
  const args = isApart ? argumentsOf(withoutWriting(request)) : argumentsOf(request, ...writing);
  await print(tshark, request, await args).catch(noteFault);
  if (fault && file && fstatSync(file.fd).size === 0) file.withdraw();
  if (fault) throw fault;
  if (isRereadable(path)) (await survey(tshark, path, request, filterArguments(request))).forEach(warn);
}

/** Gives false if the run is devcap's after all: tshark is missing or refuses it, and devcap can do it. */
export async function filterWithTshark(
  request: FilterRequest,
  engine: Engine,
  missing: MissingFeature | undefined,
): Promise<boolean> {
  const { inputs, flags, tsharkWords } = request;
  const tshark = Tshark.find(engine, missing);
  if (!tshark) return false;
  if (request.referenceFrame !== undefined) {
    throw missing?.error ?? new UsageError('tshark has no reference frame; use --engine devcap');
  }
  const args = inputs.length === 0 ? tsharkWords : withColumns(tshark, filterArguments(request));
  const writing = flags.w === undefined ? [] : ['-F', traceFormat(flags), '-w', scratchPath('rehearsal')];
  refuseUnsafeOutput(request);
  try {
    if (inputs.length > 0) tshark.rehearse([...args, ...writing], missing);
  } catch (error) {
    if (engine === 'auto' && !missing?.error) return false;
    throw error;
  }
  if (engine === 'auto') note(`tshark does this run, since devcap lacks ${missing?.what}`);
  warn(disabledWarning(args));
  await (inputs.length === 0 ? print(tshark, request, args) : runRequest(tshark, request));
  return true;
}
