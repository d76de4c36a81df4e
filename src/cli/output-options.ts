// The flags that `filter` and `capture` share with tshark.
import { oneValue, repeatedValue } from './command.ts';

const OUTPUT = 'Output (one summary line a frame by default):';
const DECODING = 'Decoding:';

export const OUTPUT_OPTIONS = {
  w: oneValue('w', 'FILE: write a trace; - is stdout', OUTPUT),
  F: oneValue('F', 'pcapng, pcap or nsecpcap: the format for -w; pcapng unless the name ends in .pcap', OUTPUT),
  P: { type: 'boolean', describe: 'Print the summary lines too, with -w, -V or -x', group: OUTPUT },
  V: { type: 'boolean', describe: "Print each frame's fields as a tree", group: OUTPUT },
  O: repeatedValue('PROTOCOL,…: the same, with the fields of these protocols only', OUTPUT),
  x: { type: 'boolean', describe: "Print each frame's bytes", group: OUTPUT },
  t: oneValue('t', 'r, d, dd, e, a, ad, adoy, u, ud or udoy: the form of times; add .N for N decimals', OUTPUT),
  T: oneValue('T', 'fields, csv or json: print frames in this form', OUTPUT),
  e: repeatedValue('NAME: a field to print; repeat it for more', OUTPUT),
  E: repeatedValue('NAME=VALUE: for -T fields: header=y, separator=, quote=d, occurrence=f, aggregator=/s', OUTPUT),
  z: repeatedValue(
    'NAME: print statistics at the end: conv,tcp, endpoints,ip, io,phs, io,stat,1, follow,tcp,ascii,0, expert, dev or fuse',
    OUTPUT,
  ),
  // As in tshark, `ip.src_host` and its like are then always addresses.
  n: { type: 'boolean', hidden: true },
  // devcap never repeats a key or holds output back, so pasted tshark commands may keep these.
  'no-duplicate-keys': { type: 'boolean', hidden: true },
  l: { type: 'boolean', hidden: true },
} as const;

export const DECODING_OPTIONS = {
  d: repeatedValue('RULE: decode a port as a protocol, as in tcp.port==8888,http', DECODING),
  o: repeatedValue('NAME:VALUE: set a preference, as in tls.keylog_file:keys.log', DECODING),
} as const;

/** For the commands that read files. */
export const READING_OPTIONS = {
  ...DECODING_OPTIONS,
  'two-pass': {
    type: 'boolean',
    alias: '2',
    describe: 'Read the trace twice, for fields such as dns.response_in',
    group: DECODING,
  },
  engine: oneValue('engine', 'auto, devcap or tshark: who decodes; auto hands what devcap lacks to tshark', DECODING),
} as const;

export const DEDUP = {
  type: 'boolean',
  describe: 'Read only the first copy of a frame that several links have',
} as const;
