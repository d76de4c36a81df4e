import { MAX_MESSAGE_BYTES } from '../../../protocols/devices/fuse/frame.ts';
import { UsageError } from '../../../support/errors.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { chooseTarget, type Target } from '../../kit/tracing/options.ts';
import { Tracing } from '../../kit/tracing/tracing.ts';
import { findDaemons, findMount, holdsChannel, type Mount, servedByTrees } from './mounts.ts';
import type { FuseOptions } from './options.ts';
import { OutputWatch, outputOf, refuseOutputOn, refuseOutputUnder } from './outputs.ts';
import { FuseTranscriber } from './transcriber.ts';

const RING_BYTES = 1 << 24;
/** Enough for any message's header and fixed part, and for most whole messages. */
const HEAD_BYTES = 1024;

function chooseDaemon(
  options: FuseOptions,
  request: CaptureRequest,
  output: string,
): { target: Target; mounts: Mount[]; named?: Mount } {
  const target = chooseTarget(options, request);
  if (target && !('pids' in target)) {
    if (options.mount) throw new UsageError('--mount follows a running daemon; remove it, or the command');
    refuseOutputUnder(target.words, output);
    return { target, mounts: [] };
  }
  const mount = options.mount ? findMount(options.mount) : undefined;
  const pids = target?.pids ?? (mount && findDaemons(mount));
  if (!pids) throw new UsageError('fuse follows a daemon; give --mount, --pid, or its command after --');
  const mounts = mount ? [mount] : servedByTrees(pids);
  refuseOutputOn(mounts, output);
  return { target: { pids }, mounts, named: mount };
}

export async function openFuse(options: FuseOptions, request: CaptureRequest): Promise<Capture> {
  const output = outputOf(request);
  const { target, mounts, named } = chooseDaemon(options, request, output);
  const snaplen = options.snaplen || Number.POSITIVE_INFINITY;
  const settings = { connection: named?.device, dataBytes: Math.min(snaplen + HEAD_BYTES, MAX_MESSAGE_BYTES) };
  const tracing = await Tracing.open({
    entry: 'fuse-tracer.entry.js',
    settings,
    target,
    request,
    ringBytes: RING_BYTES,
  });
  const plan = { snaplen, reporter: request.reporter, output, watch: new OutputWatch(request), mounts, named };
  const capture = tracing.capture((sink) => new FuseTranscriber(sink, tracing, plan).run());
  if ('pids' in target && !tracing.pids.some(holdsChannel))
    request.reporter.warn(`${tracing.subject} serves no FUSE mount so far`);
  return capture;
}
