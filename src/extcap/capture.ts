import { createEncoder } from '../capfile/encoder.ts';
import { LinkType } from '../capfile/frame.ts';
import { onStopSignals, runCapture } from '../capture/run.ts';
import { openTraceOutput } from '../output/open-output.ts';
import type { Output } from '../output/output.ts';
import { readOptions } from '../sources/kit/options/values.ts';
import { DevcapError, ExitCode, UsageError } from '../support/errors.ts';
import { executable } from '../support/executable.ts';
import { reportError } from '../support/stderr.ts';
import type { Call } from './call.ts';
import { ControlPipes } from './control-pipes.ts';
import { dialogValues, withLabels } from './dialog-values.ts';
import { findInterface, requireInterface } from './interfaces.ts';
import { hasReceipt } from './receipt.ts';
import { Toolbar } from './toolbar.ts';

/** If nothing has opened the fifo by then, Wireshark is gone. */
const READER_TIMEOUT_MS = 30_000;

/** Only the GUI passes control pipes. tshark has no dialog, and names its preferences after the flags. */
function wordedForDialog(error: unknown, { flags }: Call): unknown {
  const schema = findInterface(flags.get('extcap-interface'))?.source.options;
  if (!(error instanceof DevcapError) || !schema || !flags.has('extcap-control-in')) return error;
  const message = withLabels(error.message, schema);
  const where = message === error.message ? '' : "\nThe gear beside the interface's name opens its options.";
  return new DevcapError(message + where, error.exitCode);
}

async function capture(call: Call, output: Output, pipes: ControlPipes, signal: AbortSignal): Promise<void> {
  const target = requireInterface(call.flags.get('extcap-interface'));
  const { source } = target;
  const given = dialogValues(target, call.words);
  const options = readOptions(source.options, (await target.rows?.refine?.(given)) ?? given);
  const captureFilter = call.flags.get('extcap-capture-filter');
  const toolbar = new Toolbar(pipes, source, call.flags.has('extcap-control-out'));
  if (executable && source.linkType !== LinkType.ethernet && !hasReceipt('user') && !hasReceipt('system')) {
    toolbar.tell(`To see these frames decoded, run "${process.execPath}" install, and restart Wireshark.`);
  }
  try {
    await runCapture({ source, options, captureFilter, signal, target: { kind: 'wireshark', output } }, toolbar);
  } finally {
    toolbar.close();
  }
}

/** `--capture`. Wireshark hangs until the fifo and the control pipes are open, so that comes before all that can fail. */
export async function captureToFifo(call: Call, checkWords: () => void): Promise<number> {
  const { flags } = call;
  const pipes = new ControlPipes(flags.get('extcap-control-in'), flags.get('extcap-control-out'));
  const stop = new AbortController();
  let output: Output | undefined;
  const removeHandlers = onStopSignals(
    () => stop.abort(),
    () => output?.abandon(),
  );
  const giveUp = setTimeout(() => stop.abort(), READER_TIMEOUT_MS);
  try {
    const fifo = flags.get('fifo');
    if (!fifo) throw new UsageError('--capture needs --fifo PATH; outside Wireshark, use devcap capture');
    output = await openTraceOutput(fifo, stop.signal);
    clearTimeout(giveUp);
    checkWords();
    await capture(call, output, pipes, stop.signal);
    return ExitCode.done;
  } catch (error) {
    const code = reportError(wordedForDialog(error, call));
    // After an empty stream Wireshark shows an error of its own, which would bury ours.
    if (output?.size === 0) createEncoder('pcapng', output.buffer).begin([{ linkType: LinkType.exportedPdu }]);
    if (output && !output.isClosed) await output.close();
    return code;
  } finally {
    clearTimeout(giveUp);
    await pipes.close(stop.signal);
    removeHandlers();
  }
}
