// `devcap check`.
import { readFileSync } from 'node:fs';
import { inputName } from '../capfile/file-reader.ts';
import { loadMacros } from '../filter/macro-file.ts';
import type { Engine } from '../handoff/engine.ts';
import type { DecodingFlags } from '../offline/filter-request.ts';
import { inspectInputs, isRereadable, refuseRepeatedStdin, totalBytes } from '../offline/inputs.ts';
import { keyLogsOf } from '../offline/output-choice.ts';
import { Progress } from '../offline/progress.ts';
import { isSameFile, openReport, openStdout } from '../output/open-output.ts';
import { ExitCode, FaultError, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { warn } from '../support/stderr.ts';
import { readTextFile } from '../support/text-file.ts';
import { checkTrace, type TraceResult } from './check-trace.ts';
import { prepareRules } from './engines.ts';
import { failures, junitReport, textReport } from './report.ts';
import { parseRules } from './rule-file.ts';
import { findRules } from './shipped-rules.ts';

export interface CheckJob {
  readonly rulesPath: string;
  readonly files: readonly string[];
  /** Whether the files are the parts of one trace. */
  readonly joined: boolean;
  readonly macroFiles: readonly string[];
  readonly junitPath?: string;
  readonly shown?: number;
  readonly onlyFailures: boolean;
  /** Whether an unsure rule fails. */
  readonly isStrict: boolean;
  readonly engine: Engine;
  readonly decodingFlags: DecodingFlags;
  readonly isTwoPass: boolean;
  readonly dedup: boolean;
}

async function isTrace(path: string): Promise<boolean> {
  return isRereadable(path) && inspectInputs([path]).then(Boolean, () => false);
}

async function readRulesText(path: string): Promise<string> {
  try {
    return readTextFile(path, 'rules file');
  } catch (error) {
    if (!(await isTrace(path))) throw error;
    throw new UsageError(`${printable(path)} is a trace; name the rules file first, as in: devcap check RULES FILE`);
  }
}

/** Gives the exit code. A trace that cannot be read whole is a fault, whatever the rules found in it. */
export async function runCheck(job: CheckJob): Promise<number> {
  const { files, junitPath, isStrict } = job;
  const rulesPath = findRules(job.rulesPath);
  // Telling an encoding takes longer than checking a small trace, and that of the shipped rules is known.
  const text = rulesPath === job.rulesPath ? await readRulesText(rulesPath) : readFileSync(rulesPath, 'utf8');
  const macros = loadMacros(job.macroFiles);
  const { rules, settings, evaluate } = await prepareRules(job, (compile) =>
    parseRules(text, rulesPath, macros, compile),
  );
  refuseRepeatedStdin(files);
  if (
    junitPath !== undefined &&
    [rulesPath, ...files, ...job.macroFiles, ...keyLogsOf(job.decodingFlags.o)].some((input) =>
      isSameFile(input, junitPath),
    )
  ) {
    throw new UsageError(`the report would overwrite its own input, ${printable(junitPath)}; write to another file`);
  }
  const junit = junitPath === undefined || junitPath === '-' ? undefined : openReport(junitPath, '--junit');
  const output = openStdout();
  const results: TraceResult[] = [];
  for (const inputs of job.joined ? [files] : files.map((file) => [file])) {
    const answered = await evaluate(inputs);
    const progress = new Progress(totalBytes(answered.inputs));
    const dedup = answered.isDeduplicated ? undefined : job.dedup;
    const found = await checkTrace(rules, answered.inputs, { ...job, dedup, progress, settings });
    const result = { ...found, name: inputs.map(inputName).join(', '), fault: found.fault ?? answered.fault };
    results.push(result);
    if (junitPath !== '-') output.writeText(textReport(result, job.onlyFailures));
    output.flush();
    for (const warning of result.warnings) warn(`${result.name}: ${warning}`);
  }
  if (junitPath === '-') output.writeText(junitReport(results, rulesPath, isStrict));
  await output.close();
  junit?.writeText(junitReport(results, rulesPath, isStrict));
  await junit?.close();
  const faults = results.flatMap(({ fault }) => fault ?? []);
  if (faults.length > 0) throw new FaultError(faults.join('\n'));
  return results.every((result) => failures(result, isStrict).length === 0) ? ExitCode.done : ExitCode.checkFailed;
}
