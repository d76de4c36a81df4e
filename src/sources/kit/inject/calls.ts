// What the rules do to a call on a device, whether a program or a script makes it.
import { Direction } from '../../../capfile/frame.ts';
import type { Call } from '../../../protocols/devices/dev/call.ts';
import { driverOf, rootStructs } from '../../../protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../protocols/devices/dev/encoder.ts';
import { MAX_BODY_BYTES, Op, type OpName } from '../../../protocols/devices/dev/frame.ts';
import {
  type Body,
  IoctlCall,
  NO_BODY,
  type ReadMemory,
  type Recording,
} from '../../../protocols/devices/dev/ioctl-call.ts';
import { errorName } from '../../../protocols/devices/errno.ts';
import { structFields } from '../../../protocols/devices/structs/fields.ts';
import { LP64, sizeOf } from '../../../protocols/devices/structs/layout.ts';
import type { Struct } from '../../../protocols/devices/structs/types.ts';
import { lazy } from '../../../support/lazy.ts';
import type { Timeline } from '../clock.ts';
import { frameOf, Matcher, type Site } from './matcher.ts';
import type { InjectionOptions } from './options.ts';

/** How a rule sees a call, whatever the trace keeps of it. */
const WHOLE: Recording = { snaplen: MAX_BODY_BYTES, showSecrets: true };
const TOO_EARLY = 'a rule is tried before the call is made';
const OF_RESULTS = /^dev\.(result|errno|time|requested|result_in|call_in)$/;
/** The operations whose calls can have a field, where not all can. */
const ONLY_IN: readonly (readonly [fields: RegExp, ops: readonly OpName[]])[] = [
  [/^dev\.data$/, ['write', 'ioctl']],
  [/^dev\.size$/, ['read', 'write', 'mmap']],
  [/^dev\.offset$/, ['read', 'write', 'seek', 'mmap']],
  [/^dev\.fd$/, ['close', 'read', 'write', 'seek', 'ioctl', 'sync', 'mmap']],
  [/^dev\.ioctl\b/, ['ioctl']],
  [/^dev\.cpuid\.(sub)?leaf$/, ['read']],
];

const fieldNames = (roots: Struct[]): string[] => structFields('dev', roots, () => undefined).map(({ name }) => name);

/** The members of the structs that only drivers fill in. */
const givenFields = lazy(() => {
  const taken = new Set(fieldNames(rootStructs(false)));
  return fieldNames(rootStructs()).filter((name) => !taken.has(name));
});

const PIPE = { type: 'fifo', major: 0, minor: 0 } as const;

const SITE: Site<OpName> = {
  subject: 'call',
  protocols: ['dev'],
  whyAbsent: ({ name }) =>
    OF_RESULTS.test(name) || givenFields().includes(name) ? `is only in a result, and ${TOO_EARLY}` : undefined,
  kindsFor: ({ action }) => (action === 'short' ? ['read', 'write'] : (Object.keys(Op) as OpName[])),
  hint: ({ action }) =>
    `${action === 'short' ? 'short is only for reads and writes, and ' : ''}${TOO_EARLY}, when a read has no data yet`,
  sample(op) {
    const file = { ...PIPE, path: '', driver: { ...driverOf(PIPE), name: '' } };
    const call = { id: 0, op, syscall: '', pid: 0, tid: 0, command: '', layout: LP64, file, fd: -1 };
    return new DevFrameEncoder(WHOLE).call(call, NO_BODY);
  },
  isFixed: ({ name }, op) =>
    name === 'dev.type' || name === 'dev.op' || ONLY_IN.some(([fields, ops]) => fields.test(name) && !ops.includes(op)),
};

/** What is done to a call. */
export interface CallFault {
  /** For `Call.injected`. */
  readonly name: string;
  /** In milliseconds, before the rest. */
  readonly delay: number;
  readonly errno?: number;
  /** The most that it may move. */
  readonly size?: number;
}

/** What is known of a call beside its numbers. */
export interface CallContents {
  /** A write's. */
  readonly data?: Body;
  /** Where an ioctl's argument is. */
  readonly memory?: ReadMemory;
  /** How much a transfer could move, where that is less than it asks for. */
  readonly most?: number;
  /** The size of the blocks that it must be made of. */
  block?(): number;
}

/** Half of a transfer, in whole blocks or records, since a driver would refuse a part of one. 0 if it cannot be cut. */
function halfOf({ op, size = 0, file, layout }: Call, { most = size, block }: CallContents): number {
  if (op !== 'read' && op !== 'write') return 0;
  const unit = op === 'read' && file.driver.reads ? sizeOf(file.driver.reads, layout) : (block?.() ?? 1);
  return unit * Math.floor(Math.min(size, most) / 2 / unit);
}

export class CallInjector extends Matcher<OpName> {
  private readonly encoder = new DevFrameEncoder(WHOLE);
  private readonly frame = frameOf();

  constructor(options: InjectionOptions, tallies?: Float64Array) {
    super(SITE, options, tallies);
  }

  judge(call: Call, contents: CallContents, timeline: Timeline, time: number): CallFault | undefined {
    const { frame } = this;
    const { file, layout, ioctl } = call;
    const { data, memory } = contents;
    const whole = ioctl && memory && new IoctlCall(file.driver, layout, ioctl.request, ioctl.argument, memory, WHOLE);
    frame.setBytes(this.encoder.call(call, whole ? whole.atEntry() : data));
    frame.flags = Direction.outbound;
    timeline.stamp(frame, time);
    const half = this.has('short') ? halfOf(call, contents) : 0;
    const verdict = this.match(frame, ({ rule }) => rule.action === 'short' && half === 0);
    if (!verdict) return undefined;
    const { delay, rule } = verdict;
    const errno = rule?.action === 'errno' ? rule.amount : undefined;
    const name = [delay > 0 && 'delay', errno ? errorName(errno) : rule?.action].filter(Boolean).join(', ');
    return { name, delay, errno, size: rule?.action === 'short' ? half : undefined };
  }
}
