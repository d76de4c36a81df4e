// What the command line can ask to have printed.
import type { FieldStyle } from './field-style.ts';
import type { TimeStyle } from './time-style.ts';

export interface ViewsFormat {
  readonly kind: 'views';
  readonly summary: boolean;
  readonly tree: boolean;
  /** The only protocols whose fields the tree shows. */
  readonly protocols?: readonly string[];
  readonly bytes: boolean;
  readonly time?: TimeStyle;
}

export interface CellsFormat {
  readonly kind: 'fields' | 'csv' | 'json';
  readonly fields: readonly string[];
  readonly style?: FieldStyle;
  readonly time?: TimeStyle;
}

export type TextFormat = { readonly kind: 'summary'; readonly time?: TimeStyle } | ViewsFormat | CellsFormat;
