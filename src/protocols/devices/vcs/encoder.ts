import { printable } from '../../../support/printable.ts';
import { COMMON_HEADER_BYTES, DeviceFrameBuilder } from '../envelope.ts';
import { Offset, type Row, VcsType, visibleText } from './layout.ts';

/** What every frame says about the screen. */
export interface Geometry {
  readonly rows: number;
  readonly cols: number;
  readonly cursorX: number;
  readonly cursorY: number;
}

const NO_DATA = new Uint8Array(0);

function header(geometry: Geometry, flags: number, row?: Row): Buffer {
  const text = Buffer.from(row?.cells ?? '');
  const fixed = Buffer.alloc(Offset.cells);
  for (const name of ['rows', 'cols', 'cursorX', 'cursorY'] as const) fixed.writeUInt16BE(geometry[name], Offset[name]);
  fixed.writeUInt16BE(flags, Offset.flags);
  fixed.writeUInt16BE(row?.index ?? 0, Offset.row);
  fixed.writeUInt16BE(text.length, Offset.textLength);
  return Buffer.concat([fixed.subarray(COMMON_HEADER_BYTES), row?.attributes ?? NO_DATA, text]);
}

/** Each result is valid until the next call. */
export class VcsEncoder {
  private readonly builder = new DeviceFrameBuilder('vcs', 'VCS');

  /** `data` is the row as vcsa gave it, then as vcsu did. */
  row(geometry: Geometry, flags: number, row: Row, data: Uint8Array): Buffer {
    const info = `Row ${row.index}: ${printable(visibleText(row.cells))}`.trimEnd();
    return this.builder.build(VcsType.row, info, header(geometry, flags, row), data);
  }

  cursor(geometry: Geometry, flags: number): Buffer {
    const info = `Cursor to column ${geometry.cursorX}, row ${geometry.cursorY}`;
    return this.builder.build(VcsType.cursor, info, header(geometry, flags), NO_DATA);
  }

  close(geometry: Geometry, flags: number): Buffer {
    return this.builder.build(VcsType.close, 'Console deallocated', header(geometry, flags), NO_DATA);
  }
}
