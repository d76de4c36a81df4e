/** The flags that Wireshark itself passes, with a value and without. */
const VALUE_FLAGS: ReadonlySet<string> = new Set([
  'extcap-interface',
  'extcap-capture-filter',
  'extcap-reload-option',
  'extcap-control-in',
  'extcap-control-out',
  'extcap-config-option-name',
  'extcap-config-option-value',
  'fifo',
  'log-level',
  'log-file',
]);
const BARE_FLAGS: ReadonlySet<string> = new Set([
  'extcap-interfaces',
  'extcap-config',
  'extcap-dlts',
  'extcap-cleanup-postkill',
  'extcap-version',
  'capture',
]);

export interface Call {
  /** Wireshark's own flags, without their dashes. A bare one has an empty value. */
  readonly flags: ReadonlyMap<string, string>;
  /** The rest: the dialog's options. */
  readonly words: readonly string[];
  /** Each value of Wireshark's own flags, since one that is given twice is refused only once the fifo is open. */
  readonly values: ReadonlyMap<string, readonly string[]>;
}

/** `--name=value` as its parts. A word that is no flag has no name. */
export function splitFlag(word: string): [name: string | undefined, value: string | undefined] {
  const [, name, value] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  return [name, value];
}

/** Whether Wireshark is calling. A person's command line starts with a command. */
export function isExtcapCall(words: readonly string[]): boolean {
  return words[0]?.startsWith('--') === true && words.some((word) => /^--(extcap-|capture$)/.test(word));
}

/** `takesValue` tells of the dialog's options, whose values may look like flags; it is asked with the interface. */
export function parseCall(words: readonly string[], takesValue: (option: string, name?: string) => boolean): Call {
  const flags = new Map<string, string>();
  const values = new Map<string, string[]>();
  const rest: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const [name = '', value] = splitFlag(words[index]);
    if (VALUE_FLAGS.has(name)) {
      const text = value ?? words[++index] ?? '';
      flags.set(name, text);
      values.set(name, [...(values.get(name) ?? []), text]);
    } else if (BARE_FLAGS.has(name)) flags.set(name, value ?? '');
    else if (value === undefined && takesValue(name, flags.get('extcap-interface'))) {
      rest.push(`--${name}=${words[++index] ?? ''}`);
    } else rest.push(words[index]);
  }
  return { flags, words: rest, values };
}
