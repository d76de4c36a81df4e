import { devcapFields } from '../../support/run.ts';

/** The values of fields in the frames that match, a line for each frame. */
export async function values(trace: string, filter: string, ...fields: string[]) {
  return (await devcapFields(trace, fields, filter)).map((cells) => cells.join(' ').trim());
}

/** All the bytes that went one way. */
export async function stream(trace: string, direction: 'input' | 'output', filter = 'tty') {
  const hex = await values(trace, `tty.dir == "${direction}" && ${filter}`, 'tty.data');
  return Buffer.from(hex.join(''), 'hex').toString('latin1');
}
