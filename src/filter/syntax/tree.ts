import type { Span } from '../error.ts';
import type { Range } from './ranges.ts';

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%' | '&';
export type ComparisonOperator = '==' | '!=' | '===' | '!==' | '<' | '<=' | '>' | '>=';
export type LogicalOperator = '&&' | '^^' | '||';
export type Quantifier = 'any' | 'all';

/** A field if there is one of this name, or else a literal. With any of the three marks it must be a field. */
export interface Word extends Span {
  readonly kind: 'word';
  readonly text: string;
  /** `@` */
  readonly raw: boolean;
  /** `$` */
  readonly reference: boolean;
  /** `#` */
  readonly layers?: readonly Range[];
}

export interface QuotedString extends Span {
  readonly kind: 'string';
  readonly bytes: Buffer;
  readonly raw: boolean;
}

export interface Character extends Span {
  readonly kind: 'character';
  readonly code: number;
}

interface Slice extends Span {
  readonly kind: 'slice';
  readonly operand: Term;
  readonly ranges: readonly Range[];
}

export interface Call extends Span {
  readonly kind: 'call';
  readonly name: string;
  readonly args: readonly Term[];
}

interface Negation extends Span {
  readonly kind: 'negation';
  readonly operand: Term;
}

export interface Arithmetic extends Span {
  readonly kind: 'arithmetic';
  readonly operator: ArithmeticOperator;
  readonly left: Term;
  readonly right: Term;
}

export type Literal = Word | QuotedString | Character;

/** An expression that has values. */
export type Term = Literal | Slice | Call | Negation | Arithmetic;

export interface Member {
  readonly low: Term;
  /** Present in a range, `low..high`. */
  readonly high?: Term;
}

interface RelationBase extends Span {
  readonly left: Term;
  readonly quantifier?: Quantifier;
}

export interface Comparison extends RelationBase {
  readonly kind: 'comparison';
  readonly operator: ComparisonOperator;
  readonly right: Term;
}

export interface Search extends RelationBase {
  readonly kind: 'contains' | 'matches';
  readonly right: Term;
}

export interface Membership extends RelationBase {
  readonly kind: 'in';
  readonly negated: boolean;
  readonly members: readonly Member[];
}

/** An expression that is true or false. */
export type Expression =
  | { readonly kind: 'logic'; readonly operator: LogicalOperator; readonly operands: readonly Expression[] }
  | { readonly kind: 'not'; readonly operand: Expression }
  | { readonly kind: 'term'; readonly term: Term }
  | Comparison
  | Search
  | Membership;
