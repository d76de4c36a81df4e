// The requests and responses of the Modbus application protocol (V1.1b3), whatever carries them.
import { lazy } from '../../support/lazy.ts';
import { uint16 } from '../kit/bytes.ts';
import { flag, HEX, item, named, placed, YES } from '../kit/declare.ts';
import {
  type Cases,
  type Cursor,
  either,
  fieldsOf,
  fieldsOfCases,
  fixed,
  ifAny,
  NOTHING,
  type NumberPart,
  type Part,
  repeated,
  rest,
  scalar,
  sequence,
  sized,
  u8,
  u16,
  u32,
} from '../kit/layout.ts';

export const EXCEPTION = 0x80;

export interface Request {
  readonly frame: number;
  /** Its key for `modbus.response_in`, until it has had a response. */
  place: number | undefined;
  readonly time: bigint;
  /** The first coil or register that it names, and how many. */
  readonly first: number;
  readonly count: number;
}

/** The detail of a Modbus layer. */
export interface Pdu {
  readonly isResponse: boolean;
  /** What a response answers, if the trace has that. */
  readonly request: Request | undefined;
}

type PduPart = Part<Pdu>;

export const FUNCTIONS = named({
  1: 'Read Coils',
  2: 'Read Discrete Inputs',
  3: 'Read Holding Registers',
  4: 'Read Input Registers',
  5: 'Write Single Coil',
  6: 'Write Single Register',
  7: 'Read Exception Status',
  8: 'Diagnostics',
  11: 'Get Comm. Event Counters',
  12: 'Get Comm. Event Log',
  15: 'Write Multiple Coils',
  16: 'Write Multiple Registers',
  17: 'Report Slave ID',
  20: 'Read File Record',
  21: 'Write File Record',
  22: 'Mask Write Register',
  23: 'Read Write Register',
  24: 'Read FIFO Queue',
  43: 'Encapsulated Interface Transport',
  90: 'Unity (Schneider)',
});

export const EXCEPTIONS = named({
  1: 'Illegal function',
  2: 'Illegal data address',
  3: 'Illegal data value',
  4: 'Slave device failure',
  5: 'Acknowledge',
  6: 'Slave device busy',
  8: 'Memory parity error',
  10: 'Gateway path unavailable',
  11: 'Gateway target device failed to respond',
});

const DIAGNOSTICS = named({
  0: 'Return Query Data',
  1: 'Restart Communications Option',
  2: 'Return Diagnostic Register',
  3: 'Change ASCII Input Delimiter',
  4: 'Force Listen Only Mode',
  10: 'Clear Counters and Diagnostic Register',
  11: 'Return Bus Message Count',
  12: 'Return Bus Communication Error Count',
  13: 'Return Bus Exception Error Count',
  14: 'Return Slave Message Count',
  15: 'Return Slave No Response Count',
  16: 'Return Slave NAK Count',
  17: 'Return Slave Busy Count',
  18: 'Return Bus Character Overrun Count',
  20: 'Clear Overrun Counter and Flag',
});

const OBJECTS = named({
  ...'VendorName ProductCode MajorMinorRevision VendorURL ProductName ModelName UserApplicationName'.split(' '),
});

const REFERENCE = u16('modbus.reference_num', 'Reference Number');
const WORD_COUNT = u16('modbus.word_cnt', 'Word Count');
const BIT_COUNT = u16('modbus.bit_cnt', 'Bit Count');
const BYTE_COUNT = u8('modbus.byte_cnt', 'Byte Count');
const DATA = ifAny(rest('modbus.data', 'Data'));

const byDirection = (query: PduPart, response: PduPart): PduPart =>
  either(({ context }) => context.isResponse, response, query);

/** A number, then what it chooses. */
function chosen(by: NumberPart, cases: Cases<Pdu>): PduPart {
  return {
    fields: [...by.fields, ...fieldsOfCases(cases), ...DATA.fields],
    read: (cursor) => (cases[by.read(cursor)] ?? DATA).read(cursor),
  };
}

/** Where a list of values finds the number of its first, and how many there are. */
type Range = (cursor: Cursor<Pdu>) => Pick<Request, 'first' | 'count'>;

/** A response names none of its values, so they are numbered from 0 if its request is missing. */
const asRequested: Range = ({ context }) => context.request ?? { first: 0, count: Number.POSITIVE_INFINITY };
const statedAt =
  (back: number): Range =>
  ({ bytes, at }) => ({ first: uint16(bytes, at - back), count: uint16(bytes, at - back + 2) });

const BIT_NUMBER = item('modbus.bitnum', 'Bit Number', 'uint16');
const BIT_VALUE = item('modbus.bitval', 'Bit Value', 'boolean');

const bits = (range: Range): PduPart => ({
  fields: [BIT_NUMBER, BIT_VALUE],
  read(cursor) {
    const { bytes, at, out } = cursor;
    const { first, count } = range(cursor);
    for (let index = 0; index < count && index >> 3 < cursor.left && cursor.need((index >> 3) + 1); index++) {
      out.add(BIT_NUMBER, (first + index) & 0xffff);
      out.add(BIT_VALUE, (bytes[at + (index >> 3)] >> (index & 7)) & 1, at + (index >> 3), 1);
    }
  },
});

const REGISTER_NUMBER = item('modbus.regnum16', 'Register Number', 'uint16');
const REGISTER_VALUE = u16('modbus.regval_uint16', 'Register Value (UINT16)');

const registers = (range: Range): PduPart => ({
  fields: [REGISTER_NUMBER, ...REGISTER_VALUE.fields],
  read(cursor) {
    for (let { first } = range(cursor); cursor.left >= 2 && cursor.need(2); first++) {
      cursor.out.add(REGISTER_NUMBER, first & 0xffff);
      REGISTER_VALUE.read(cursor);
    }
  },
});

const READ_BITS = byDirection(sequence(REFERENCE, BIT_COUNT), sized(BYTE_COUNT, bits(asRequested)));
const READ_REGISTERS = byDirection(sequence(REFERENCE, WORD_COUNT), sized(BYTE_COUNT, registers(asRequested)));

const counter = (name: string, title: string): PduPart =>
  byDirection(DATA, u16(`modbus.diagnostic.${name}_count`, title));

const diagnostic = (): PduPart =>
  chosen(u16('modbus.diagnostic_code', 'Diagnostic Code', DIAGNOSTICS), {
    0: ifAny(
      byDirection(
        rest('modbus.diagnostic.return_query_data.request', 'Request Data'),
        rest('modbus.diagnostic.return_query_data.echo', 'Echo Data'),
      ),
    ),
    1: u16('modbus.diagnostic.restart_communication_option', 'Restart Communication Option', HEX),
    2: byDirection(DATA, u16('modbus.diagnostic.return_diag_register', 'Diagnostic Register Contents', HEX)),
    3: u8('modbus.diagnostic.ascii_input_delimiter', 'ASCII Input Delimiter', HEX),
    10: byDirection(DATA, u16('modbus.diagnostic.clear_ctr_diag_reg', 'Clear Counters Echo')),
    11: counter('bus_message', 'Total Message Count'),
    12: counter('bus_comm_error', 'CRC Error Count'),
    13: counter('bus_exception_error', 'Exception Error Count'),
    14: counter('slave_message', 'Slave Message Count'),
    15: counter('no_slave_response', 'Slave No Response Count'),
    16: counter('slave_nak', 'Slave NAK Count'),
    17: counter('slave_busy', 'Slave Device Busy Count'),
    18: counter('bus_char_overrun', 'Slave Character Overrun Count'),
  });

const EVENTS = sequence(u16('modbus.ev_status', 'Status', HEX), u16('modbus.ev_count', 'Event Count'));
const REFERENCE_TYPE = u8('modbus.reference_type', 'Reference Type');
const RECORD = sequence(REFERENCE_TYPE, u32('modbus.reference_num_32', 'Reference Number (32 bit)'));
const COUNTED_WORDS: PduPart = {
  fields: fieldsOf([WORD_COUNT, DATA]),
  read: (cursor) => cursor.within(2 * WORD_COUNT.read(cursor), DATA),
};

const DEVICE_ID = u8('modbus.read_device_id', 'Read Device ID');
const OBJECT_ID = u8('modbus.object_id', 'Object ID', OBJECTS);
const OBJECT_LENGTH = u8('modbus.objects_len', 'Object length');
const LAST_TEXT_OBJECT = 6;

const identification = (): PduPart =>
  byDirection(
    sequence(DEVICE_ID, OBJECT_ID),
    sequence(
      DEVICE_ID,
      u8('modbus.conformity_level', 'Conformity Level', HEX),
      u8('modbus.more_follows', 'More Follows', HEX),
      u8('modbus.next_object_id', 'Next Object ID'),
      u8('modbus.num_objects', 'Number of Objects'),
      repeated(
        OBJECT_ID,
        either(
          ({ bytes, at }) => bytes[at - 1] <= LAST_TEXT_OBJECT,
          sized(OBJECT_LENGTH, rest('modbus.object_str_value', 'Object String Value', 'string')),
          sized(OBJECT_LENGTH, ifAny(rest('modbus.object_value', 'Object Value'))),
        ),
      ),
    ),
  );

const bodies = (): Cases<Pdu> => ({
  1: READ_BITS,
  2: READ_BITS,
  3: READ_REGISTERS,
  4: READ_REGISTERS,
  5: sequence(REFERENCE, scalar('modbus.data', 'Data', 'bytes', { width: 2 })),
  6: sequence(REFERENCE, registers(statedAt(2))),
  8: diagnostic(),
  11: byDirection(NOTHING, EVENTS),
  12: byDirection(NOTHING, sized(BYTE_COUNT, EVENTS, u16('modbus.ev_msg_count', 'Message Count'))),
  15: sequence(REFERENCE, BIT_COUNT, byDirection(sized(BYTE_COUNT, bits(statedAt(5))), NOTHING)),
  16: sequence(REFERENCE, WORD_COUNT, byDirection(sized(BYTE_COUNT, registers(statedAt(5))), NOTHING)),
  20: sized(BYTE_COUNT, repeated(byDirection(sequence(RECORD, WORD_COUNT), sized(BYTE_COUNT, REFERENCE_TYPE, DATA)))),
  21: sized(BYTE_COUNT, repeated(RECORD, COUNTED_WORDS)),
  22: sequence(REFERENCE, u16('modbus.and_mask', 'AND mask', HEX), u16('modbus.or_mask', 'OR mask', HEX)),
  23: sequence(
    byDirection(
      sequence(
        u16('modbus.read_reference_num', 'Read Reference Number'),
        u16('modbus.read_word_cnt', 'Read Word Count'),
        u16('modbus.write_reference_num', 'Write Reference Number'),
        u16('modbus.write_word_cnt', 'Write Word Count'),
      ),
      NOTHING,
    ),
    sized(BYTE_COUNT, DATA),
  ),
  24: byDirection(REFERENCE, sequence(u16('modbus.byte_cnt_16', 'Byte Count (16-bit)'), COUNTED_WORDS)),
  43: chosen(u8('modbus.mei', 'MEI type', named({ 14: 'Read Device Identification' })), { 14: identification() }),
});

const FUNCTION = fixed(
  flag('modbus.exception', 'Exception', 0, EXCEPTION, YES),
  placed('modbus.func_code', 'Function Code', 'uint8', 0, { ...FUNCTIONS, mask: 0x7f }),
);
const EXCEPTION_CODE = u8('modbus.exception_code', 'Exception Code', EXCEPTIONS);

export const pduLayout = lazy((): PduPart => {
  const cases = bodies();
  return {
    fields: [...fieldsOf([FUNCTION, EXCEPTION_CODE]), ...fieldsOfCases(cases)],
    read(cursor) {
      const code = FUNCTION.read(cursor);
      (code & EXCEPTION ? EXCEPTION_CODE : (cases[code] ?? DATA)).read(cursor);
    },
  };
});
