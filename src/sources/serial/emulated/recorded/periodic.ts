// Tells the messages that a device sends again and again by itself from the answers among which they fall.
import { isLineEnd, isText } from '../device.ts';
import { type Events, Kind } from './events.ts';

/** The pause that parts two reports, and the longest one inside a line. */
const SILENCE_MS = { least: 15, inLine: 100 } as const;
/** How many periods may pass without a report. */
const SLACK = 2.5;
const MOST_SORTS = 4096;
const NAME_BYTES = 8;
const [DOLLAR, LETTER_G, NEWLINE] = Buffer.from('$G\n');
/** What ends the name at the start of a line. */
const ENDS_NAME = Uint8Array.from({ length: 256 }, (_, byte) => Number(/[\d\s,:=+-]/.test(String.fromCharCode(byte))));

interface Message {
  start: number;
  end: number;
  /** The same for messages that begin alike. */
  sort: number;
  time: number;
  /** How many writes and silences there have been before it. */
  writes: number;
  silences: number;
  /** Stands for the bytes of the latest write. It is 0 if there has been none since an open or a reset. */
  request: number;
}

interface Sort {
  readonly isNmea: boolean;
  readonly first: number;
  latest: Pick<Message, 'time' | 'writes' | 'silences'>;
  longestGap: number;
  /** How often it came again with no request between, how long that took in all, and after which requests. */
  repeats: number;
  repeatTime: number;
  readonly requests: Set<number>;
  isUnprovoked: boolean;
  isProvoked: boolean;
  /** Whether it is always the first thing to follow a request. */
  isPrompt: boolean;
}

function hashOf(bytes: Buffer, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x0100_0193);
  return hash >> 2 || 1;
}

/** A line is known by its first word, and other bytes by their length and the first few. */
function sortOf(rx: Buffer, start: number, end: number, isLine: boolean): number {
  if (!isLine) return hashOf(rx, start, start + Math.min(3, Math.ceil((end - start) / 3)), end - start);
  let from = start;
  while (from < end && isLineEnd(rx[from])) from++;
  let to = from + Number(rx[from] === 0x2b);
  while (to < end && to - from < NAME_BYTES && !ENDS_NAME[rx[to]]) to++;
  return hashOf(rx, from, to, from === end ? -2 : -1);
}

/** Visits each line of text, and each frame's other bytes. */
function eachMessage(events: Events, visit: (message: Message) => void): void {
  const { kind, value, time, duration } = events.table.columns;
  const [tx, rx] = [events.bytesOf(Kind.tx), events.bytesOf(Kind.rx)];
  const message: Message = { start: 0, end: 0, sort: 0, time: 0, writes: 0, silences: 0, request: 0 };
  let [at, txAt, writes, request, isLine, hasText] = [0, 0, 0, 0, true, false];
  const give = (): void => {
    if (at > message.start) {
      message.end = at;
      message.sort = sortOf(rx, message.start, at, isLine);
      visit(message);
    }
    message.start = at;
    isLine = true;
    hasText = false;
  };
  for (let row = 0; row < events.table.length; row++) {
    if (kind[row] === Kind.signal) request = 0;
    if (kind[row] === Kind.tx) {
      request = hashOf(tx, txAt, Math.min(value[row], txAt + 64), -1);
      txAt = value[row];
      writes++;
    }
    if (kind[row] !== Kind.rx) continue;
    const silence = time[row] - duration[row] - message.time;
    const isSentence = rx[message.start] === DOLLAR && rx[message.start + 1] === LETTER_G;
    if (!isLine || (!isSentence && (writes !== message.writes || silence > SILENCE_MS.inLine))) give();
    if (silence >= SILENCE_MS.least) message.silences++;
    message.time = time[row];
    message.writes = writes;
    message.request = request;
    for (const end = value[row]; at < end; ) {
      const byte = rx[at];
      if (byte === DOLLAR && rx[at + 1] === LETTER_G) give();
      at++;
      if (isText(byte)) hasText = true;
      else if (!isLineEnd(byte)) isLine = false;
      else if (byte === NEWLINE && isLine && hasText) give();
    }
  }
  give();
}

function tally(sort: Sort, { time, writes, silences, request }: Message): void {
  const { latest } = sort;
  sort.longestGap = Math.max(sort.longestGap, time - latest.time);
  if (writes === latest.writes && silences !== latest.silences) {
    sort.repeats++;
    sort.repeatTime += time - latest.time;
    if (sort.requests.size < 2) sort.requests.add(request);
  }
  sort[request === 0 ? 'isUnprovoked' : 'isProvoked'] = true;
  sort.latest = { time, writes, silences };
}

/**
 * It must be seen to come without being asked, and to go on whatever is asked. One that only ever follows a reset, or
 * one request, belongs to that.
 */
function isPeriodic(sort: Sort, start: number, end: number): boolean {
  if (!sort.isProvoked) return false;
  if (sort.isNmea) return sort.isUnprovoked || sort.repeats > 0;
  const longest = (SLACK * sort.repeatTime) / sort.repeats;
  if (!(sort.longestGap <= longest)) return false;
  return (
    sort.isUnprovoked || (sort.requests.size > 1 && Math.max(sort.first - start, end - sort.latest.time) <= longest)
  );
}

/** Where each periodic message starts and ends among the device's bytes, as pairs in one list. */
export function periodicSpans(events: Events): number[] {
  const rx = events.bytesOf(Kind.rx);
  const kinds = events.table.columns.kind.subarray(0, events.table.length);
  const speaksTwice = kinds.some((kind, row) => kind === Kind.rx && kinds[row - 1] !== Kind.tx);
  if (!kinds.includes(Kind.tx) || !speaksTwice) return [];
  const sorts = new Map<number, Sort>();
  let writesBefore = 0;
  eachMessage(events, (message) => {
    const { start, time, writes, silences } = message;
    if (!sorts.has(message.sort) && sorts.size < MOST_SORTS)
      sorts.set(message.sort, {
        isNmea: /^\$G[A-Z]{4},/.test(rx.toString('latin1', start, start + NAME_BYTES)),
        first: time,
        latest: { time, writes, silences },
        longestGap: 0,
        repeats: 0,
        repeatTime: 0,
        requests: new Set(),
        isUnprovoked: false,
        isProvoked: false,
        isPrompt: true,
      });
    const sort = sorts.get(message.sort);
    if (sort) tally(sort, message);
    if (sort && writes === writesBefore) sort.isPrompt = false;
    writesBefore = writes;
  });
  const periodic = [...sorts.values()].filter((sort) => isPeriodic(sort, events.table.columns.time[0], events.time));
  // A busy program leaves no two of a receiver's rarer sentences without a request between them.
  const isReceiver = periodic.some((sort) => sort.isNmea);
  for (const [key, sort] of sorts)
    if (!periodic.includes(sort) && !(isReceiver && sort.isNmea && !sort.isPrompt)) sorts.delete(key);
  const spans: number[] = [];
  if (sorts.size > 0) eachMessage(events, ({ sort, start, end }) => sorts.has(sort) && spans.push(start, end));
  return spans;
}
