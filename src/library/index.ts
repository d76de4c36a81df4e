// The library. docs/guides/library.md describes it.
export type { RuleResult } from '../check/check-trace.ts';
export { type Filter, FilterError } from '../filter/filter.ts';
export { namedFilter } from '../offline/named-filters.ts';
export { DevcapError, FaultError, UsageError } from '../support/errors.ts';
export { type Capture, startCapture } from './capture.ts';
export type { CaptureOptions, SourceName } from './capture-options.ts';
export type { DecodedFrame, FieldValue } from './decoded-frame.ts';
export type { CheckOptions, FrameOptions, MacroOptions, Selection, Trace, TraceOptions, TraceSource } from './trace.ts';
export { compileFilter, openTrace } from './trace.ts';
