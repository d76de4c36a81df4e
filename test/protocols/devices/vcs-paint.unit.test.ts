import xterm from '@xterm/headless';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FRAME_VERSION } from '../../../src/protocols/devices/envelope.ts';
import { VcsEncoder } from '../../../src/protocols/devices/vcs/encoder.ts';
import { PADDING } from '../../../src/protocols/devices/vcs/layout.ts';
import { paintVcs } from '../../../src/protocols/devices/vcs/paint.ts';
import { Font } from '../../../src/sources/terminal/console/font.ts';

describe('a font', () => {
  const cyrillic = new Font(
    new Map([
      [0x41, 0x41],
      [0x410, 0x41],
      [0x416, 0x186],
      [0x71, 0x71],
      [0x2500, 0x05],
    ]),
    0x800,
  );

  it.each([
    ['a plain letter', new Font(), 0x0771, 0x71, 'q'],
    ['a byte drawn through a table', new Font(), 0x07c4, 0x71, '─'],
    ['a byte sent straight to the font', new Font(), 0x07b3, 0xb3, '│'],
    ['a letter that the font lacks', new Font(), 0x0741, 0xc3, 'Ã'],
    ['a control code', new Font(), 0x0701, 0x01, '☺'],
    ['a cell in 8-bit mode', new Font(), 0x0782, undefined, 'é'],
    ['padding whose character has gone', new Font(), 0x0720, 0x200b, ' '],
    ['a glyph that has moved', cyrillic, 0x0705, 0x71, '─'],
    ['a glyph that two letters share', cyrillic, 0x0741, undefined, 'A'],
    ['a glyph above 255', cyrillic, 0x0f86, undefined, 'Ж'],
  ])('shows %s', (_, font, cell, code, expected) => {
    expect(font.character(cell, code, 0)).toBe(expected);
  });

  it("keeps a glyph's ninth bit out of the attribute", () => {
    expect([cyrillic.attribute(0x1f86), new Font(undefined, 0x100).attribute(0x2f86)]).toEqual([0x17, 0x17]);
  });
});

describe('painting', () => {
  function paint(cells: string, attributes: number[]) {
    const geometry = { rows: 2, cols: attributes.length, cursorX: 1, cursorY: 0 };
    const row = { index: 1, cells, attributes: Uint8Array.from(attributes) };
    const frame = new VcsEncoder().row(geometry, 0, row, Buffer.alloc(0));
    const headerLength = 18 + attributes.length + Buffer.byteLength(cells);
    return paintVcs(frame, frame.length - headerLength, frame.length);
  }

  it('draws a row to its last cell, in its colours, without scrolling', async () => {
    const { rows = 0, cols = 0, sequences = '' } = paint(`a日${PADDING}─ z`, [0x1c, 7, 7, 7, 0x20, 7]) ?? {};
    const terminal = new xterm.Terminal({ rows, cols, allowProposedApi: true });
    await new Promise<void>((resolve) => terminal.write(`top\r\nstale!${sequences}`, resolve));
    const screen = terminal.buffer.active;
    const cell = (column: number) => screen.getLine(1)?.getCell(column);
    expect([0, 1].map((row) => screen.getLine(row)?.translateToString(true))).toEqual(['top', 'a日─ z']);
    expect([screen.cursorX, screen.cursorY]).toEqual([1, 0]);
    expect([cell(0)?.getFgColor(), cell(0)?.getBgColor(), Boolean(cell(0)?.isBold())]).toEqual([1, 4, true]);
    expect([cell(4)?.getBgColor(), cell(5)?.isAttributeDefault()]).toEqual([2, true]);
  });

  it("passes on none of a trace's controls", () => {
    expect(paint('\x1b]\x9b\x07', [7, 7, 7, 7])?.sequences.replaceAll('\x1b[', '')).not.toMatch(/\p{Cc}/u);
  });

  it('takes any bytes', () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 60, max: 9 }), fc.nat(64), (body, headerLength) => {
        const bytes = Uint8Array.of(FRAME_VERSION, 0, 0, headerLength, ...body);
        const isSound = headerLength >= 18 && headerLength <= bytes.length;
        expect(paintVcs(bytes, 0, bytes.length) !== undefined).toBe(isSound);
      }),
    );
  });
});
