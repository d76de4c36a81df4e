// A run of `devcap filter` that tshark does.
import { accessSync, constants, fstatSync, statSync } from 'node:fs';
import { scratchPath } from '../lifetime/scratch.ts';
import type { FilterRequest } from '../offline/filter-request.ts';
import { refuseOverwriting } from '../offline/inputs.ts';
import { traceFormat } from '../offline/output-choice.ts';
import { openStdout } from '../output/open-output.ts';
import { openOutputFile, PRIVATE_MODE } from '../output/output-file.ts';
import { STDOUT } from '../output/targets.ts';
import { isTerminal } from '../support/builtins.ts';
import { UsageError } from '../support/errors.ts';
import { filterArguments } from './arguments.ts';
import type { Engine } from './engine.ts';
import type { MissingFeature } from './missing-feature.ts';
import { relayFor } from './relay.ts';
import { joinInputs, note, reading, Tshark } from './tshark.ts';

const STDIN = 0;

/** tshark takes one file or pipe, but no socket, which is what Node gives its children for a pipe. */
function isReadDirectly(inputs: readonly string[]): boolean {
  if (inputs.length > 1) return false;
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
  const args = inputs.length === 0 ? tsharkWords : filterArguments(request);
  const writing = (path: string): string[] => (flags.w === undefined ? [] : ['-F', traceFormat(flags), '-w', path]);
  refuseUnsafeOutput(request);
  try {
    if (inputs.length > 0) tshark.rehearse([...args, ...writing(scratchPath('rehearsal'))], missing);
  } catch (error) {
    if (engine === 'auto' && !missing?.error) return false;
    throw error;
  }
  if (engine === 'auto') note(`tshark does this run, since devcap lacks ${missing?.what}`);
  const { path, fault } =
    inputs.length === 0 || (isReadDirectly(inputs) && !request.dedup)
      ? { path: inputs[0] }
      : await joinInputs(inputs, request.dedup);
  // The file gets its mode, its owner and its lock from devcap, and its contents from tshark.
  if (flags.w && flags.w !== '-' && !statSync(flags.w, { throwIfNoEntry: false })?.isFIFO())
    openOutputFile(flags.w, PRIVATE_MODE);
  const whole = path === undefined ? args : await reading(path, [...args, ...writing(flags.w ?? '')], request.maxRead);
  const relay = relayFor(request, isTerminal(STDOUT));
  if (relay) {
    const output = openStdout();
    output.writeText(relay.head ?? '');
    try {
      await tshark.run(whole, async (line) => {
        output.writeText(relay.line(line));
        await output.drained();
        return !output.ended;
      });
    } finally {
      output.writeText(relay.end?.() ?? '');
      await output.close();
    }
  } else await tshark.run(whole);
  if (fault) throw fault;
  return true;
}
