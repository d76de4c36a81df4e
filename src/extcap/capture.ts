import { createEncoder } from '../capfile/encoder.ts';
import { LinkType } from '../capfile/frame.ts';
import { openTraceOutput } from '../capfile/open-output.ts';
import { runCapture } from '../capture/run.ts';
import { readOptions } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';
import type { Call } from './call.ts';
import { dialogValues } from './dialog-values.ts';
import { requireInterface } from './interfaces.ts';
import { Toolbar } from './toolbar.ts';

/** If nothing has opened the fifo by then, Wireshark is gone. */
const READER_TIMEOUT_MS = 30_000;

/** `--capture`. The fifo is opened before anything can fail, since Wireshark 4.0 hangs until it is. */
export async function captureToFifo(call: Call): Promise<void> {
  const fifo = call.flags.get('fifo');
  if (!fifo) throw new UsageError('--capture needs --fifo PATH; outside Wireshark, use devcap capture');
  const output = await openTraceOutput(fifo, AbortSignal.timeout(READER_TIMEOUT_MS));
  let toolbar: Toolbar | undefined;
  try {
    const target = requireInterface(call.flags.get('extcap-interface'));
    const { source } = target;
    const options = readOptions(source.options, dialogValues(target, call.words));
    const captureFilter = call.flags.get('extcap-capture-filter');
    toolbar = new Toolbar(call, source);
    await runCapture({ source, options, captureFilter, target: { kind: 'wireshark', output } }, toolbar);
  } catch (error) {
    if (output.size === 0) {
      // After an empty stream Wireshark shows an error of its own, which would bury ours.
      createEncoder('pcapng', output.buffer).begin([{ linkType: LinkType.exportedPdu }]);
      await output.close();
    }
    throw error;
  } finally {
    toolbar?.close();
  }
}
