// A source declares its options once. The extcap grammar, the flags, validation and the reference come from here.
import type { TimeUnit } from '../../../support/duration.ts';

export interface Choice {
  readonly value: string;
  readonly label: string;
  /** In a `multicheck`, the value of the row above this one in the tree. */
  readonly parent?: string;
  /** False for a `multicheck` heading that cannot be ticked. */
  readonly enabled?: boolean;
}

/** Each flag's values as they were typed, in order. */
export type GivenOptions = ReadonlyMap<string, readonly string[]>;

/**
 * A fixed list, or the devices that are there now; Wireshark then shows a reload button. `dialog` holds the dialog's
 * values once that button is pressed. Without it the call may be part of Wireshark's start, and must use no network.
 */
export type Choices = readonly Choice[] | ((dialog?: GivenOptions) => Promise<readonly Choice[]>);

interface Common {
  /** The label in Wireshark's dialog. */
  readonly label: string;
  /** One sentence: the tooltip, the help and the reference. */
  readonly help: string;
  /** The dialog's tab. */
  readonly group?: string;
  readonly required?: boolean;
  /** What stands for the value in help, such as `PATH`. */
  readonly placeholder?: string;
  /** False for an option that makes sense only on the command line. */
  readonly dialog?: boolean;
  /** False keeps Wireshark from remembering the value, and tshark from setting it. */
  readonly save?: boolean;
  /** Wireshark's dialog keeps its last values, so there this one is dropped if any of these is not at its default. */
  readonly yieldsTo?: readonly string[];
}

export interface NumberOption extends Common {
  readonly type: 'integer' | 'unsigned' | 'long' | 'double';
  readonly default?: number;
  readonly range?: readonly [low: number, high: number];
  /** Set for a time. The value counts this unit, and may be typed in any. */
  readonly unit?: TimeUnit;
  readonly repeatable?: true;
}

export interface TextOption extends Common {
  readonly type: 'string' | 'password';
  readonly default?: string;
  /** `pattern` must match the whole value; `expected` completes "--name must be …". */
  readonly validation?: { readonly pattern: string; readonly expected: string };
  /** Set where the value must be a regular expression. */
  readonly isRegex?: boolean;
  readonly repeatable?: true;
}

interface FileOption extends Common {
  readonly type: 'fileselect';
  readonly default?: string;
  readonly mustExist?: boolean;
  /** A file dialog's filter, such as `Scripts (*.txt)`. */
  readonly extensions?: string;
}

/** In Wireshark a `boolean` arrives as `--x true|false`, and a `boolflag` as a bare `--x`. */
interface BooleanOption extends Common {
  readonly type: 'boolean' | 'boolflag';
  readonly default?: boolean;
  /** Makes true the default in the dialog of Wireshark's GUI, and only there. */
  readonly ticked?: true;
}

/** Only a fixed list in a `selector` or `radio` limits the value. */
interface ChoiceOption extends Common {
  readonly type: 'selector' | 'editselector' | 'radio';
  readonly choices: Choices;
  readonly default?: string;
  /** The value is then a list, with an item for each time that the flag is given. */
  readonly repeatable?: true;
}

/** Values are separated by commas (by spaces in a `table`), or the flag is repeated. */
interface ListOption extends Common {
  readonly type: 'multicheck' | 'table';
  readonly choices: Choices;
  readonly default?: readonly string[];
  /** Gives a `multicheck` a text box, for more values than it lists. */
  readonly editable?: true;
  /** In a `table`: the flag before each row, and the options that a row can be given. */
  readonly prefix?: string;
  readonly rowOptions?: OptionSchema;
}

/** Epoch seconds or ISO 8601; the value is nanoseconds since the epoch. */
interface TimestampOption extends Common {
  readonly type: 'timestamp';
  readonly default?: undefined;
}

export type Option =
  NumberOption | TextOption | FileOption | BooleanOption | ChoiceOption | ListOption | TimestampOption;

/** Keyed by flag name, without the dashes: `'start-time'`. */
export type OptionSchema = Readonly<Record<string, Option>>;

export type OptionValue = number | string | boolean | bigint | readonly string[] | readonly number[];

type Given<O> = O extends { type: NumberOption['type'] }
  ? number
  : O extends { type: 'timestamp' }
    ? bigint
    : O extends { type: 'selector' | 'radio'; choices: readonly { value: infer V }[] }
      ? V
      : string;

type ValueOf<O> = O extends { type: BooleanOption['type'] }
  ? boolean
  : O extends { type: ListOption['type'] } | { repeatable: true }
    ? readonly (O extends { type: NumberOption['type'] } ? number : string)[]
    : O extends { default: string | number } | { required: true }
      ? Given<O>
      : Given<O> | undefined;

/** The checked values of a schema that was declared `as const satisfies OptionSchema`. */
export type OptionValues<Schema extends OptionSchema> = { readonly [Name in keyof Schema]: ValueOf<Schema[Name]> };
