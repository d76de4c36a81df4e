import { lackOf } from '../support/system.ts';
import { dev } from './device/dev/source.ts';
import { devEmu } from './device/emulated/source.ts';
import { fuse } from './device/fuse/source.ts';
import type { Source } from './kit/source.ts';
import { vethEmu } from './network/emulated/source.ts';
import { veth } from './network/live/source.ts';
import { kube } from './network/remote/kube/source.ts';
import { ssh } from './network/remote/ssh/source.ts';
import { serialEmu } from './serial/emulated/source.ts';
import { mouse } from './serial/mouse/source.ts';
import { mouseEmu } from './serial/mouse-emu/source.ts';
import { serial } from './serial/source.ts';
import { virtualConsole } from './terminal/console/source.ts';
import { ttyEmu } from './terminal/emulated/source.ts';
import { tty } from './terminal/source.ts';

export const SOURCES: readonly Source[] = [
  vethEmu,
  mouseEmu,
  serialEmu,
  ttyEmu,
  devEmu,
  veth,
  mouse,
  serial,
  tty,
  virtualConsole,
  dev,
  fuse,
  ssh,
  kube,
];

/** Those that run on this system. */
export const OFFERED = SOURCES.filter(({ runsOn }) => lackOf(runsOn) === undefined);
