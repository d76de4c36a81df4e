import { lazy } from '../../../support/lazy.ts';
import type { Protocol } from '../../kit/protocol.ts';
import { linker } from '../exchange.ts';
import { LuaStructs } from '../structs/lua.ts';
import { fuseFields, LINKS, text } from './fields.ts';
import { FuseFlag, FuseType, IN_HEADER, OFFSETS, OUT_HEADER, PROTOCOL_COLUMN, TEXTS, TEXTS_AT } from './frame.ts';
import { allBodies, bodies } from './operations.ts';
import { FuseView, fuseTurn, ONE_WAY } from './view.ts';

const fields = lazy(fuseFields);

export const fuse: Protocol = {
  name: 'fuse',
  title: 'Filesystem in Userspace',
  hasLazyFields: true,
  get fields() {
    return fields();
  },
  claims: { exported: ['fuse'] },
  get lua() {
    const structs = new LuaStructs(allBodies());
    return {
      column: PROTOCOL_COLUMN,
      offsets: OFFSETS,
      flags: FuseFlag,
      texts: TEXTS,
      textsAt: TEXTS_AT,
      inHeader: IN_HEADER,
      outHeader: OUT_HEADER,
      structs: structs.table,
      bodies: bodies().byType.map((each) => new Map([...each].map(([code, type]) => [code, structs.indexOf(type)]))),
      oneWay: new Map([...ONE_WAY].map((code) => [code, true])),
      raw: structs.indexOf(bodies().raw),
      xattrSize: structs.indexOf(bodies().xattrSize),
    };
  },

  decoder(plan) {
    const { packet, id } = plan;
    const link = linker(plan, LINKS, fuseTurn);
    return (bytes, start, end) => {
      const layer = packet.push(id, bytes, start, end);
      layer.detail = FuseView.of(layer);
      link?.(layer);
      return true;
    };
  },

  describe({ detail }, columns) {
    if (!detail) return;
    const { type } = detail as FuseView;
    const isDaemons = type === FuseType.reply || type === FuseType.notify || type === FuseType.exit;
    const caller = String(text(detail as FuseView, 'command')?.[0] ?? 'kernel');
    [columns.source, columns.destination] = isDaemons ? ['daemon', caller] : [caller, 'daemon'];
  },
};
