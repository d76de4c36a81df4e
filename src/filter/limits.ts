/** In UTF-16 code units, before and after macros are expanded. */
export const MAX_FILTER_LENGTH = 256 * 1024;
/** Brackets, operators and calls within one another; also the groups of a regular expression. */
export const MAX_NESTING = 250;
export const MAX_PATTERN_BYTES = 32 * 1024;
export const MAX_MACRO_DEPTH = 32;
/** The characters that all calls together may produce on the way, so that calls which multiply are cut short. */
export const MAX_MACRO_WORK = 2_000_000;
/** Arithmetic on repeated fields pairs every value with every other, so the results multiply. */
export const MAX_VALUES = 10_000;
