/** One of Wireshark's preferences, which `-o NAME:VALUE` sets. A protocol lists it, and reads it from its plan. */
export interface Preference<Setting extends boolean | string = boolean | string> {
  readonly name: string;
  readonly title: string;
  readonly default: Setting;
}

export const preference = <Setting extends boolean | string>(
  name: string,
  title: string,
  byDefault: Setting,
): Preference<Setting extends boolean ? boolean : string> => ({ name, title, default: byDefault }) as Preference<never>;
