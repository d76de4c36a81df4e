// The filters of `devcap check` that tshark evaluates. Each becomes the set of frames that pass it, for devcap to judge.
import { compileFilter, expandedFilter, type Filter, type Macros } from '../filter/filter.ts';
import type { DecodingFlags } from '../offline/filter-request.ts';
import { FrameSet } from '../offline/frame-set.ts';
import { isRereadable } from '../offline/inputs.ts';
import { FaultError } from '../support/errors.ts';
import { warn } from '../support/stderr.ts';
import { decodingArguments, NUMBERS } from './arguments.ts';
import { withColumns } from './columns.ts';
import type { Engine } from './engine.ts';
import { type MissingFeature, missingAmong, missingIn } from './missing-feature.ts';
import { disabledWarning } from './preferences.ts';
import { likeness } from './survey.ts';
import { joinInputs, note, reading, Tshark } from './tshark.ts';

export interface Evaluation {
  /** What devcap is to read, since a pipe's bytes are gone. */
  readonly inputs: readonly string[];
  /** Set where they have lost their second copies already. Looking again could take a real repeat for one. */
  readonly isDeduplicated?: boolean;
  readonly fault?: string;
}

export class TsharkFilters {
  /** The frames of the current trace that pass, by the filter's text. */
  private readonly passing = new Map<string, FrameSet>();
  private readonly missing = new Set<string>();
  private tshark: Tshark | undefined;

  private readonly decoding: readonly string[];

  /** If devcap lacks one of the settings, every filter is tshark's. */
  constructor(
    private readonly engine: Engine,
    flags: DecodingFlags,
    isTwoPass: boolean,
    private readonly missingSetting?: MissingFeature,
  ) {
    this.decoding = decodingArguments(flags, isTwoPass);
  }

  /** devcap's own filter where that will do, and otherwise one that gives tshark's answers. */
  readonly compile = (text: string, macros?: Macros): Filter => {
    let own: Filter | undefined;
    let missing: MissingFeature | undefined;
    try {
      own = compileFilter(text, macros);
      missing = this.missingSetting ?? missingAmong(own.fields);
    } catch (error) {
      missing = missingIn(error);
      if (!missing && this.engine === 'auto') throw error;
    }
    if (own && (own.references.length > 0 || (!missing && this.engine === 'auto'))) return own;
    this.tshark ??= Tshark.find(this.engine, missing);
    const expanded = expandedFilter(text, macros);
    if (!this.tshark) return own as Filter;
    if (!this.passing.has(expanded)) this.tshark.rehearse(this.argumentsFor(this.tshark, expanded), missing);
    this.passing.set(expanded, new FrameSet());
    if (missing) this.missing.add(missing.what);
    return {
      ...likeness(expanded, this.tshark),
      text,
      bind: (packet) => {
        const frames = this.passing.get(expanded) as FrameSet;
        return () => frames.has(packet.frame.number);
      },
    };
  };

  /** Says why tshark is needed, if it is. */
  announce(): void {
    if (this.engine === 'auto' && this.missing.size > 0) {
      note(`tshark evaluates the rules for which devcap lacks ${[...this.missing].join(', ')}`);
    }
    if (this.tshark) warn(disabledWarning([...this.passing.keys()]));
  }

  /** Has tshark evaluate its filters on one trace. */
  async evaluate(inputs: readonly string[], dedup?: boolean): Promise<Evaluation> {
    const { tshark, passing } = this;
    if (!tshark) return { inputs };
    let fault: string | undefined;
    const noteFault = (error: unknown): undefined => {
      if (!(error instanceof FaultError)) throw error;
      fault ??= error.message;
    };
    const isOneFile = !dedup && inputs.length === 1 && isRereadable(inputs[0]);
    const joined = isOneFile ? { path: inputs[0] } : await joinInputs(inputs, { dedup }).catch(noteFault);
    if (!joined) return { inputs: [], fault };
    if (joined.fault) noteFault(joined.fault);
    for (const text of passing.keys()) {
      const frames = new FrameSet();
      passing.set(text, frames);
      const add = (number: number): boolean => {
        frames.add(number);
        return true;
      };
      await tshark.numbers(await reading(joined.path, this.argumentsFor(tshark, text)), add).catch(noteFault);
    }
    return { inputs: [joined.path], isDeduplicated: dedup, fault };
  }

  private argumentsFor(tshark: Tshark, filter: string): readonly string[] {
    return withColumns(tshark, [...this.decoding, '-Y', filter, ...NUMBERS]);
  }
}
