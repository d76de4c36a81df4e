import { virtualConsole } from './console/source.ts';
import { mouse } from './mouse/source.ts';
import { mouseEmu } from './mouse-emu/source.ts';
import { serial } from './serial/source.ts';
import type { Source } from './source.ts';
import { tty } from './tty/source.ts';
import { ttyEmu } from './tty-emu/source.ts';
import { veth } from './veth/source.ts';
import { vethEmu } from './veth-emu/source.ts';

export const SOURCES: readonly Source[] = [vethEmu, mouseEmu, ttyEmu, veth, mouse, serial, tty, virtualConsole];
