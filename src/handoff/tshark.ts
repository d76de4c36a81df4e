// The user's own tshark.
import { existsSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { ChunkBuffer } from '../capfile/chunk-buffer.ts';
import { createEncoder } from '../capfile/encoder.ts';
import { LinkType } from '../capfile/frame.ts';
import { TraceReader } from '../capfile/trace-reader.ts';
import { likelyField, lookUpField } from '../dissection/field-names.ts';
import { Child, runChildSync } from '../lifetime/children.ts';
import { scratchPath } from '../lifetime/scratch.ts';
import { onStop, type Signal } from '../lifetime/signals.ts';
import { type FilterJob, runFilter } from '../offline/filter-run.ts';
import { isRereadable } from '../offline/inputs.ts';
import { unknownField } from '../print/field-names.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { attempt, FaultError, InterruptedError, UsageError } from '../support/errors.ts';
import { lazy } from '../support/lazy.ts';
import { packagePath } from '../support/package.ts';
import { printable } from '../support/printable.ts';
import { writeStderr } from '../support/stderr.ts';
import { isWindows } from '../support/windows.ts';
import type { Engine } from './engine.ts';
import { findTshark, INSTALL_TSHARK } from './find-tshark.ts';
import { withHostNames } from './host-names.ts';
import type { MissingFeature } from './missing-feature.ts';

const ROOT_NOTICE = /^Running as user ".*This could be dangerous\.$/;
const DOTTED_NAME = /\b[a-z_][\w-]*(\.[\w-]+)+/gi;
const WRITE_FAILED = 2;
const MAX_REASON_LINES = 4;
const MAX_ASKED_NAMES = 3;

const DISSECTORS = ['-X', `lua_script:${packagePath('dist', 'devcap.lua')}`];

export function note(message: string): void {
  writeStderr(`devcap: note: ${message}\n`);
}

function emptyTrace(): string {
  const path = scratchPath('empty.pcapng');
  const buffer = new ChunkBuffer();
  createEncoder('pcapng', buffer).begin([{ linkType: LinkType.ethernet }]);
  writeFileSync(path, buffer.bytes.subarray(0, buffer.length));
  return path;
}

function namesDevice(args: readonly string[]): boolean {
  const words = new Set(args.flatMap((arg) => arg.split(/\W+/)));
  return PROTOCOLS.some((protocol) => 'lua' in protocol && words.has(protocol.name));
}

async function hasDeviceFrames(path: string, maxRead: number): Promise<boolean> {
  const reader = new TraceReader([path]);
  const { frame } = reader;
  const isDevice = (): boolean => frame.interface.linkType === LinkType.exportedPdu;
  const goesOn = (): boolean => !isDevice() && frame.number < maxRead;
  while (goesOn() && (await reader.readBatch(goesOn)));
  reader.close();
  return isDevice();
}

/**
 * The arguments that have tshark read a trace, before `args`. Lua leaves a mark on every frame of its XML and JSON, so
 * devcap's dissectors are loaded only where they could matter.
 */
export async function reading(path: string, given: readonly string[], maxRead = Infinity): Promise<string[]> {
  const args = withHostNames(given);
  if (!isRereadable(path)) return ['-n', ...DISSECTORS, '-l', '-r', sharedPath(path), ...args];
  return [
    '-n',
    ...(namesDevice(args) || (await hasDeviceFrames(path, maxRead)) ? DISSECTORS : []),
    '-r',
    sharedPath(path),
    ...args,
  ];
}

const complaints = (lines: readonly string[]): string[] =>
  lines.filter((line) => !ROOT_NOTICE.test(line)).map((line) => printable(line.replaceAll('\t', '  ')));

export class Tshark {
  /** Without tshark this refuses the run, unless devcap can do it after all. */
  static find(engine: Engine, missing: MissingFeature | undefined): Tshark | undefined {
    const program = findTshark();
    if (program) return new Tshark(program);
    if (engine === 'tshark') throw new UsageError(`the engine tshark is not installed; ${INSTALL_TSHARK}`);
    if (!missing?.error) return undefined;
    missing.error.message += `\nIf Wireshark has ${missing.what}, install tshark, and devcap will hand such runs to it.`;
    throw missing.error;
  }

  private readonly relayed = new Set<string>();

  readonly isOld = lazy(() => /^TShark\D+([0-3]\.|4\.[0-5]\.)/m.test(runChildSync([this.program, '-v']).stdout));

  private constructor(private readonly program: string) {}

  /** Tries the arguments on a trace with no frames. That tells bad usage from a fault, for which tshark's exit codes overlap. */
  rehearse(args: readonly string[], missing: MissingFeature | undefined): void {
    const said = this.objections(args)?.slice(0, MAX_REASON_LINES);
    // Each version words its refusals differently, so it is asked about the names themselves.
    const isUnknown = (name: string): boolean => this.objections(['-Y', name]) !== undefined;
    // After -O, or on the right of ==, tshark may let a slip pass.
    if (missing?.error && missing.field && (said || likelyField(missing.field)) && isUnknown(missing.field))
      throw missing.error;
    if (!said) return;
    const names = said.slice(0, 2).join(' ').match(DOTTED_NAME) ?? [];
    const unknown = [...new Set(names)].slice(0, MAX_ASKED_NAMES).find((name) => likelyField(name) && isUnknown(name));
    if (unknown !== undefined && !lookUpField(unknown)) throw unknownField(unknown);
    const reasons = said.map((line) => `\n  ${line}`).join('');
    if (missing?.error && missing.field === undefined)
      throw new UsageError(`${missing.error.message}\ntshark refuses it too:${reasons}`);
    const lacksLua = unknown !== undefined && process.getuid?.() === 0 && namesDevice([unknown]);
    const hint = lacksLua
      ? "\nAs root, tshark 4.4 and later skip devcap's dissectors; run it as an ordinary user."
      : '';
    throw new UsageError(
      `tshark refuses this run${missing ? `, which it must do for ${missing.what}` : ''}:${reasons}${hint}`,
    );
  }

  /** With `readLine`, its output comes here line by line, until that gives false. Otherwise it goes to standard output. */
  async run(args: readonly string[], readLine?: (line: string) => boolean | Promise<boolean>): Promise<void> {
    const child = new Child([this.program, ...args], { stdio: ['inherit', readLine ? 'pipe' : 'inherit', 'pipe'] });
    let stoppedBy: Signal | undefined;
    const removeHandler = onStop((signal, passOn) => {
      // A second signal is for a reader that has stalled.
      if (stoppedBy) passOn();
      stoppedBy = signal;
      child.process.kill();
    });
    try {
      const [{ code, signal, text }, isLeft] = await Promise.all([child.ended, readLine && feed(child, readLine)]);
      const said = complaints(child.said);
      if (stoppedBy) throw new InterruptedError(`${stoppedBy} stopped tshark`);
      // tshark says nothing of a reader that has left, and something of every other failure.
      if (isLeft || signal === 'SIGPIPE' || (code === WRITE_FAILED && said.length === 0 && !readLine)) return;
      if (code !== 0) throw new FaultError(said.join('\n') || `tshark failed: ${text}`);
      // One command may run tshark several times.
      for (const line of said) if (!this.relayed.has(line)) writeStderr(`${line}\n`);
      for (const line of said) this.relayed.add(line);
    } finally {
      removeHandler();
    }
  }

  /** Gives `take` the number of each frame that a run with NUMBERS prints, until that gives false. */
  numbers(args: readonly string[], take: (number: number) => boolean): Promise<void> {
    return this.run(args, (line) => !/^\d+$/.test(line) || take(Number(line)));
  }

  /** One of its reports on itself, such as `currentprefs`. */
  report(name: string, args: readonly string[]): string {
    return runChildSync([this.program, '-G', name, ...args]).stdout.replaceAll('\r\n', '\n');
  }

  /** What tshark has against these arguments, if anything. */
  objections(args: readonly string[]): string[] | undefined {
    const { code, said, text } = runChildSync([this.program, '-n', ...DISSECTORS, '-r', emptyTrace(), ...args]);
    if (code === null) throw new FaultError(`cannot run tshark: ${text}`);
    return code === 0 ? undefined : complaints(said);
  }
}

/** Gives whether the reader left early. */
async function feed(child: Child, readLine: (line: string) => boolean | Promise<boolean>): Promise<boolean> {
  let rest = '';
  for await (const chunk of child.stdout.setEncoding('utf8')) {
    const lines = (chunk as string).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    for (const line of lines)
      if (!(await readLine(isWindows ? line.replace(/\r$/, '') : line))) return child.process.kill() || true;
  }
  return rest !== '' && !(await readLine(rest));
}

/** tshark does not get devcap's descriptors, so /dev/fd/3 would be another file to it. */
export function sharedPath(path: string): string {
  const own = attempt(() => realpathSync('/proc/self/fd'));
  return own === undefined ? path : path.replace(/^\/(dev|proc\/self)\/fd(?=\/)/, own);
}

/** Copies the inputs into one file, since tshark reads only one. A fault in them is given, after their whole frames. */
export async function joinInputs(
  inputs: readonly string[],
  { maxRead, dedup }: Pick<FilterJob, 'maxRead' | 'dedup'> = {},
): Promise<{ path: string; fault?: FaultError }> {
  const path = scratchPath('joined.pcapng');
  rmSync(path, { force: true });
  try {
    await runFilter({
      inputs,
      maxRead,
      dedup,
      filters: [],
      trace: { path, format: 'pcapng' },
      printsCount: false,
      isCopy: true,
    });
    return { path };
  } catch (error) {
    if (error instanceof FaultError && existsSync(path)) return { path, fault: error };
    throw error;
  }
}
