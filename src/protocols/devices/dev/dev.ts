import { lazy } from '../../../support/lazy.ts';
import { Details } from '../../kit/packet.ts';
import type { Protocol } from '../../kit/protocol.ts';
import { linker } from '../exchange.ts';
import { devFields, LINKS } from './fields.ts';
import { luaConstants } from './lua.ts';
import { DevView, devTurn } from './view.ts';

const fields = lazy(devFields);

export const dev: Protocol = {
  name: 'dev',
  title: 'Device call',
  hasLazyFields: true,
  get fields() {
    return fields();
  },
  claims: { exported: ['dev'] },
  get lua() {
    return luaConstants();
  },

  decoder(plan) {
    const { packet, id } = plan;
    const link = linker(plan, LINKS, devTurn);
    const views = new Details(() => new DevView());
    return (bytes, start, end) => {
      const layer = packet.push(id, bytes, start, end);
      views.attach(layer).reset(layer);
      link?.(layer);
      return true;
    };
  },

  describe(layer, columns) {
    const view = layer.detail as DevView;
    if (view.body < 0) return;
    const [program, device] = [view.text('command') || 'program', view.text('path')];
    [columns.source, columns.destination] = view.isResult ? [device, program] : [program, device];
  },
};
