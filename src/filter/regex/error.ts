/** A pattern that cannot be compiled, or matched within the limits. */
export class RegexError extends Error {}
