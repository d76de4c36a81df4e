import { DevcapError } from '../../src/support/errors.ts';

/** Bad input may be refused with a message. Any other exception is a finding. */
export function unlessRefused<Result>(parse: () => Result) {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof DevcapError)) throw error;
    return undefined;
  }
}
