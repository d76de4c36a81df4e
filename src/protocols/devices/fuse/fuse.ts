import { lazy } from '../../../support/lazy.ts';
import type { Protocol } from '../../kit/protocol.ts';
import { LuaStructs } from '../structs/lua.ts';
import { fuseFields } from './fields.ts';
import { FuseFlag, FuseType, IN_HEADER, OFFSETS, OUT_HEADER, PROTOCOL_COLUMN, TEXTS, TEXTS_AT } from './frame.ts';
import { allBodies, bodies } from './operations.ts';
import { FuseView } from './view.ts';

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
      raw: structs.indexOf(bodies().raw),
      xattrSize: structs.indexOf(bodies().xattrSize),
    };
  },

  decoder:
    ({ packet, id }) =>
    (bytes, start, end) => {
      const layer = packet.push(id, bytes, start, end);
      layer.detail = FuseView.of(layer);
      return true;
    },

  describe({ detail }, columns) {
    if (!detail) return;
    const isRequest = (detail as FuseView).type === FuseType.request;
    [columns.source, columns.destination] = isRequest ? ['kernel', 'daemon'] : ['daemon', 'kernel'];
  },
};
