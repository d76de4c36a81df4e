import type { AddressName } from '../../capfile/address-names.ts';
import { type CaptureInterface, type Frame, type InterfaceDescription, LinkType } from '../../capfile/frame.ts';
import type { FrameBatch } from '../../capfile/frame-batch.ts';
import type { Streams } from '../../linux/spawn.ts';
import { FaultError } from '../../support/errors.ts';
import { lackOf, type System } from '../../support/system.ts';
import type { Choice, GivenOptions, OptionSchema, OptionValues } from './options/schema.ts';

/** Where a running source puts its frames. Behind it are the filter, the stop conditions and the one writer. */
export interface Sink {
  addInterface(description: InterfaceDescription): CaptureInterface;
  /** Takes the frame's bytes at once, so the caller can reuse both. It never blocks, and drops nothing itself. */
  write(frame: Frame): void;
  /** The same for many frames at once. False means that it took none, and needs them one by one. */
  writeBatch?(captureInterface: CaptureInterface, batch: FrameBatch): boolean;
  /**
   * True while the reader is behind. A source that can wait awaits `drained`. One that cannot must stop writing,
   * and count what it loses with `dropped`.
   */
  readonly congested: boolean;
  /** Resolves when the sink is no longer congested, or the capture is to stop. */
  drained(): Promise<void>;
  /** Aborted when the source is to stop. It then writes what it still holds, and returns from `run`. */
  readonly signal: AbortSignal;
  /** True once no more frames are wanted, because the count is reached or the reader has left. */
  readonly isFull?: boolean;
  /** Adds to the number of frames lost on an interface. */
  dropped(captureInterface: CaptureInterface, count: number): void;
  /** Says why there has been no frame so far. The latest cause is shown if it stays that way; '' if the user has been told. */
  explainSilence?(cause: string): void;
  /** 1 for a program that tells its drops only as it ends, and -1 once it has. Until then the trace claims no 0. */
  awaitDrops?(captureInterface: CaptureInterface, change: 1 | -1): void;
  /**
   * Puts a comment on the next frame. If none comes soon, it also goes into an interface statistics block or, in
   * Wireshark, on a frame of its own.
   */
  comment(text: string): void;
  /**
   * Names addresses. The trace gets a name with the first frame that has its address, or at once if such a frame has
   * come since the first call. Repeating a name costs nothing; a bad address is ignored.
   */
  addNames(names: readonly AddressName[]): void;
}

/** Messages for the user: stderr on the command line, the toolbar in Wireshark. Each is one line, and is escaped. */
export interface Reporter {
  note(text: string): void;
  /** `isInTrace` says that the source has made a comment of it, so that Wireshark need not make a second. */
  warn(text: string, isInTrace?: boolean): void;
  /** Words that the user must see now, such as a login's instructions. They are shown even with -q, and never recorded. */
  tell(text: string): void;
  /** The URL at which `--listen` offers the device, for the library. */
  offered?(url: string): void;
}

export interface CaptureRequest {
  readonly reporter: Reporter;
  /** `-f`, for an Ethernet source, which applies it itself. */
  readonly bpf?: string;
  /** The words after `--`. */
  readonly command: readonly string[];
  /** `--duration` in seconds, for an emulated source, which counts it in emulated time. */
  readonly duration?: number;
  /** Whether `-c`, `--duration` or Wireshark's Stop button will end the capture. */
  readonly hasLimit?: boolean;
  /**
   * Which standard streams are the user's, and free for the source and its command: `without-stdout` when the frames go
   * there, and `none` in Wireshark, where nobody would see a prompt either.
   */
  readonly streams: Streams;
  /** Whether the trace is a classic pcap, which holds frames of only one link type. */
  readonly oneLinkType?: boolean;
  /** The file that `-w` names. */
  readonly outputPath?: string;
  /** Whether further files will be opened beside it. */
  readonly rotates?: boolean;
  /** Aborted when the user stops the capture, for an `open` that may wait long. */
  readonly signal?: AbortSignal;
}

export type Button = 'click' | 'reset';

/** A source with its device open. */
export interface Capture {
  /**
   * Adds its interfaces, before its first `await` where it knows them, and writes frames until `sink.signal` or
   * the device's end. A number that it resolves to is devcap's exit code.
   */
  run(sink: Sink): Promise<number | undefined>;
  /** Releases the device and restores its settings. Called once, also when `run` failed or never began. */
  close(): void;
  /** Set when the capture uses the user's terminal, so that no status line may be drawn on it. */
  readonly ownsTerminal?: boolean;
  /** Set where an emulator serves a real program, so that `--duration` counts real time. */
  readonly isInRealTime?: boolean;
  press?(button: Button): void;
}

export interface Device {
  /** What `--device` takes. */
  readonly name: string;
  readonly description: string;
  /** More for `devcap list --json`. */
  readonly details?: Readonly<Record<string, unknown>>;
}

/** A device that has a row of its own in Wireshark, as the interface `devcap-<source>-<key>`. */
export interface Row {
  readonly key: string;
  readonly label: string;
}

/** Discovery calls load every declaration, so `open` and `devices` import their code on demand. */
export interface Source<Schema extends OptionSchema = OptionSchema> {
  readonly name: string;
  /** A few words for lists: "Emulated serial mouse". */
  readonly title: string;
  readonly emulated: boolean;
  /** Elsewhere it is not offered to Wireshark, and none of its functions is called. */
  readonly runsOn?: System;
  readonly linkType: number;
  readonly options: Schema;
  /** Set if a capture needs one of several options. `open` checks that; Wireshark opens the dialog at the first start. */
  readonly needsDialog?: true;
  /** Whether it takes `-- COMMAND`. */
  readonly takesCommand?: boolean;
  readonly buttons?: readonly Button[];
  /** For `--help`: the words after `devcap capture NAME`, and what they do. */
  readonly examples: readonly (readonly [args: string, meaning: string])[];
  /** The devices that are there now. It opens none of them. */
  devices?(): Promise<readonly Device[]>;
  readonly rows?: {
    list(): Promise<readonly Row[]>;
    /** The options that a row's key stands for. It looks nothing up. */
    options(key: string): Readonly<Record<string, string>>;
    /** The options of a capture from a row, where another name for its device would serve them better. */
    refine?(given: GivenOptions): Promise<GivenOptions>;
    /** The options that choose a device, which a row's dialog leaves out. */
    readonly replaces: readonly string[];
  };
  /** Checks all that it can and opens the device. No output file exists yet, so a failure damages none. */
  open(options: OptionValues<Schema>, request: CaptureRequest): Promise<Capture>;
}

/** Refuses a source that cannot run on this system. */
export function checkSystem({ name, runsOn }: Source): void {
  const lack = lackOf(runsOn);
  if (lack === undefined) return;
  const remedy = `devcap capture ssh --host HOST --run "${name} ..."`;
  throw new FaultError(`${name} needs ${lack}; to capture on such a host that has devcap, use ${remedy}`);
}

/** `-f` is BPF on Ethernet, and a display filter elsewhere. */
export function takesBpf(source: Source): boolean {
  return source.linkType === LinkType.ethernet;
}

/** Devices as the rows of a selector. */
export function deviceChoices(devices: readonly Device[]): Choice[] {
  return devices.map(({ name, description }) => ({ value: name, label: `${name}  ${description}` }));
}
