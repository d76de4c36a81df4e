import { possibleEnds, SHORTEST_BYTES } from '../../../../protocols/modbus/message-ends.ts';
import { EXCEPTION } from '../../../../protocols/modbus/pdu.ts';
import { crcOf } from './message.ts';

export const TABLES = ['coils', 'discrete', 'holding', 'input'] as const;
export const ADDRESSES = 0x1_0000;
const [COILS, HOLDING] = [0, 2];
const BROADCAST = 0;
const Illegal = { function: 1, address: 2, value: 3 } as const;
const [COIL_ON, RUNNING] = [0xff00, 0xff];

/** A Modbus RTU server, which has every address of its four tables. */
export class ModbusServer {
  /** In the order of the functions that read them. */
  readonly tables = TABLES.map(() => new Uint16Array(ADDRESSES));
  /** With none, it is every unit. */
  readonly units = new Set<number>();

  /** How long the request at the start is: 0 if it may yet become one, and nothing if it cannot. */
  lengthOf(bytes: Buffer): number | undefined {
    if (bytes.length < SHORTEST_BYTES) return 0;
    const [length = Math.min(bytes.length, 256)] = possibleEnds(bytes, 0, bytes.length);
    if (length > bytes.length) return 0;
    return crcOf(bytes.subarray(0, length)).readUInt16LE() === 0 ? length : undefined;
  }

  /** A broadcast gets no response, and nor does a request to another unit. */
  respond(request: Buffer): Buffer | undefined {
    const [unit, code] = request;
    if (unit !== BROADCAST && this.units.size > 0 && !this.units.has(unit)) return undefined;
    const result = this.serve(code, request.subarray(2, -2));
    const body = Buffer.from(typeof result === 'number' ? [unit, code | EXCEPTION, result] : [unit, code, ...result]);
    return unit === BROADCAST ? undefined : Buffer.concat([body, crcOf(body)]);
  }

  /** Gives the response's data, or an exception's code. */
  private serve(code: number, data: Buffer): Uint8Array | number {
    if (code >= 1 && code <= TABLES.length) return this.read(code - 1, data);
    if (code === 15 || code === 16) return this.write(code === 15 ? COILS : HOLDING, data) ?? data.subarray(0, 4);
    if (code === 23) return this.write(HOLDING, data.subarray(4)) ?? this.read(HOLDING, data);
    if (code === 17) return Buffer.from([8, 1, RUNNING, ...Buffer.from('devcap')]);
    if (code !== 5 && code !== 6 && code !== 22) return Illegal.function;
    const [address, value] = [data.readUInt16BE(), data.readUInt16BE(2)];
    const table = this.tables[code === 5 ? COILS : HOLDING];
    if (code === 5 && value !== 0 && value !== COIL_ON) return Illegal.value;
    table[address] = code === 22 ? (table[address] & value) | (data.readUInt16BE(4) & ~value) : value;
    return data;
  }

  private read(table: number, data: Buffer): Uint8Array | number {
    const [address, count] = [data.readUInt16BE(), data.readUInt16BE(2)];
    const isBits = table < HOLDING;
    if (count < 1 || count > (isBits ? 2000 : 125)) return Illegal.value;
    if (address + count > ADDRESSES) return Illegal.address;
    const values = Buffer.alloc(1 + (isBits ? Math.ceil(count / 8) : 2 * count));
    values[0] = values.length - 1;
    for (const [index, value] of this.tables[table].subarray(address, address + count).entries()) {
      if (isBits) values[1 + (index >> 3)] |= Number(value !== 0) << (index & 7);
      else values.writeUInt16BE(value, 1 + 2 * index);
    }
    return values;
  }

  private write(table: number, data: Buffer): number | undefined {
    const [address, count, values] = [data.readUInt16BE(), data.readUInt16BE(2), data.subarray(5)];
    const isBits = table === COILS;
    if (count < 1 || values.length !== (isBits ? Math.ceil(count / 8) : 2 * count)) return Illegal.value;
    if (address + count > ADDRESSES) return Illegal.address;
    for (let index = 0; index < count; index++)
      this.tables[table][address + index] = isBits
        ? (values[index >> 3] >> (index & 7)) & 1
        : values.readUInt16BE(2 * index);
    return undefined;
  }
}
