const ROWS = '1\r\n2\r\n3\r\n4\r\n5';
const utf8 = (text: string) => Buffer.from(text).toString('latin1');
const atMargin = (text: string) => ' '.repeat(79) + text;

/** Bytes, with the rows (joined by `|`) and the cursor that a Linux 6.18 console of 80x25 showed for them. */
export const LINUX_CASES: [name: string, bytes: string, rows: string, cursor: [number, number]][] = [
  ['palette sequences have no terminator', 'a\x1b]P1ff8000b\x1b]Rc', 'abc', [3, 0]],
  ['an echoed function key', 'a\x1b[[Ab', 'ab', [2, 0]],
  ['SOS is no string', 'a\x1bXb\x1b\\c', 'abc', [3, 0]],
  ['ESC * takes no third byte', 'a\x1b*0b', 'a0b', [3, 0]],
  ['a colon or a 17th parameter voids a sequence', `a\x1b[2:2Cb\x1b[${'2;'.repeat(16)}Cc`, 'abc', [3, 0]],
  ["xterm's own sequences do nothing", 'ab\x1b[2b\x1b[S\x1b[Z\x1b[?2Jc', 'abc', [3, 0]],
  ['controls act inside a sequence', 'abc\x1b[2\r\nCx', 'abc|  x', [3, 1]],
  ['U+009B is CSI, and a bare 0x9b is not', 'a\xc2\x9b2Cb\x9bc', 'a  b\ufffdc', [6, 0]],
  ['one U+FFFD for each bad character', 'a\xc0\xafb\xed\xa0\x80c\xe2\x82d', 'a\ufffdb\ufffdc\ufffdd', [7, 0]],
  ['G0 is not used in UTF-8, but G1 is', '\x1b(0lqk\x0elqk\x0flqk', 'lqk┌─┐lqk', [9, 0]],
  ['8-bit mode', '\x1b%@\xe9\x1b(0q\x1b(U\xc9\x1b%G\xc3\xbc', 'é─╔ü', [4, 0]],
  ['the alternate fonts', '\x1b[11m\xcd\x01\x1b[12mI\x1b[10mI', '═☺╔I', [4, 0]],
  ['a colour number is no font', '\x1b[38;5;11m\xc3\xa9', 'é', [1, 0]],
  ['wide characters', utf8('a漢😀b'), 'a漢😀b', [6, 0]],
  ['half of a wide character survives', utf8('漢字\x1b[2Gx'), '漢x字', [2, 0]],
  ['a wide character splits at the margin', utf8('\x1b[80G漢x'), `${atMargin('漢')}| x`, [2, 1]],
  ['common marks are composed, others dropped', utf8('e\u0301q\u0301x'), 'éqx', [3, 0]],
  ['the emoji selector takes a cell', utf8('❤\ufe0fx'), '❤\ufe0fx', [3, 0]],
  ['the cursor waits in the last column', '\x1b[80Ga', atMargin('a'), [79, 0]],
  ['erasing there cancels the wrap', '\x1b[80Ga\x1b[Kb', atMargin('b'), [79, 0]],
  ['a tab there does not', '\x1b[80Ga\tb', `${atMargin('a')}|b`, [1, 1]],
  ['without autowrap', '\x1b[?7l\x1b[80Gabc', atMargin('c'), [79, 0]],
  ['TBC sets a stop', '\x1b[4G\x1b[g\r\tx', '   x', [4, 0]],
  ['moves cross the region', '\x1b[2;3r\x1b[2H\x1b[3Bx', '||||x', [1, 4]],
  ['origin mode', '\x1b[2;3r\x1b[?6h\x1b[9Hx', '||x', [1, 2]],
  ['a region scrolls alone', `${ROWS}\x1b[2;4r\x1b[4H\nx`, '1|3|4|x|5', [1, 3]],
  ['IL works above the region and keeps the column', `${ROWS}\x1b[3;4r\x1b[1;2H\x1b[L`, '|1|2|3|5', [1, 0]],
  ['DL leaves a row', `${ROWS}\x1b[2;4r\x1b[2H\x1b[9M`, '1|4|||5', [0, 1]],
  ['insert mode', 'abc\r\x1b[4hx', 'xabc', [1, 0]],
  ['the alternate screen', 'main\x1b[?1049h\x1b[Halt\x1b[?1049l!', 'main!', [5, 0]],
  ['a reset returns to UTF-8', 'old\x1b%@\x1bc\xc3\xa9', 'é', [1, 0]],
];
