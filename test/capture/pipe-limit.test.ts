import { describe, expect, it } from 'vitest';
import { Frame, LinkType, MAX_FRAME_BYTES } from '../../src/capfile/frame.ts';
import { CaptureSink } from '../../src/capture/capture-sink.ts';
import { TraceDestination } from '../../src/capture/destination.ts';
import { Tally } from '../../src/capture/tally.ts';
import { openTraceOutput } from '../../src/output/open-output.ts';
import { lacks } from '../support/needs.ts';
import { devcapFields, output } from '../support/run.ts';
import { scratchPath } from '../support/scratch.ts';

describe.skipIf(lacks('dumpcap'))("Wireshark's dumpcap", () => {
  it('takes the largest frames from the pipe, also with a marker', async () => {
    const [sent, received, marker] = [scratchPath(), scratchPath(), 'look here '.repeat(20)];
    const destination = new TraceDestination(await openTraceOutput(sent), 'pcapng', LinkType.ethernet);
    const settings = { filters: [], emulated: false, inWireshark: true };
    const sink = new CaptureSink(destination, new Tally(false), settings, new AbortController());
    const frame = Object.assign(new Frame(), {
      flags: 1,
      interface: sink.addInterface({ linkType: LinkType.ethernet }),
    });
    sink.comment(marker);
    for (const length of [262_000, MAX_FRAME_BYTES]) {
      frame.setBytes(Buffer.alloc(length));
      sink.write(frame);
    }
    sink.finish();
    await destination.close();
    await output('sh', ['-c', 'cat "$0" | dumpcap -q -i - -w - >"$1"', sent, received]);
    expect(await devcapFields(received, ['frame.comment'], 'frame.interface_name == "markers"')).toEqual([[marker]]);
    expect(await devcapFields(received, ['frame.len', 'frame.cap_len'], '!frame.comment')).toEqual([
      ['262000', '262000'],
      ['262144', '262096'],
    ]);
  });
});
