// The library. docs/library.md describes it.
export type { RuleResult } from './check/check-trace.ts';
export { type Filter, FilterError } from './filter/filter.ts';
export type { DecodedFrame, FieldValue } from './library/decoded-frame.ts';
export type { FrameOptions, MacroOptions, Selection, Trace, TraceOptions, TraceSource } from './library/trace.ts';
export { compileFilter, openTrace } from './library/trace.ts';
export { DevcapError, FaultError, UsageError } from './support/errors.ts';
export { namedFilter } from './trace/named-filters.ts';
