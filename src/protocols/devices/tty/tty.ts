import type { Protocol } from '../../kit/protocol.ts';
import { TEXT_CONTROLS } from './content.ts';
import { HEADER_FIELDS, TTY_FIELDS } from './fields.ts';
import { BODY_BYTES, Ending, Offset, TtyDirection, TtyFlag, TtyType } from './frame.ts';
import { CONTROL_KEYS, KEYS, MODIFIERS, MOUSE_BUTTONS, REPORTS } from './key-names.ts';
import { EDITS, LINE_IS_CUT, LinePart, USUAL_KEYS } from './lines.ts';
import { CONTROLS, PARAMETERS, SEQUENCES } from './sequence-names.ts';
import { FLOW_EVENTS, SUMMARY_BYTES, summarize, TERMIOS_FLAGS } from './summary.ts';
import { MAX_SEQUENCE_BYTES } from './tokenizer.ts';
import { TtyView } from './view.ts';

/** Source and destination by the frame's type; data here is output. `program` gives way to a known pid. */
const ROUTES: Readonly<Record<number, readonly [string, string]>> = {
  [TtyType.data]: ['program', 'terminal'],
  [TtyType.termios]: ['program', 'tty'],
  [TtyType.resize]: ['terminal', 'program'],
  [TtyType.signal]: ['tty', 'program'],
  [TtyType.flow]: ['tty', 'terminal'],
  [TtyType.close]: ['program', 'tty'],
  [TtyType.overflow]: ['tty', 'devcap'],
  [TtyType.detach]: ['devcap', 'program'],
};

export const tty: Protocol = {
  name: 'tty',
  title: 'Terminal',
  fields: TTY_FIELDS,
  claims: { exported: ['tty'] },
  lua: {
    ...{ TtyType, TtyDirection, TtyFlag, Ending, Offset, BODY_BYTES, HEADER_FIELDS, TERMIOS_FLAGS, FLOW_EVENTS },
    ...{ ROUTES, SUMMARY_BYTES, MAX_SEQUENCE_BYTES, TEXT_CONTROLS, LinePart, LINE_IS_CUT, EDITS, USUAL_KEYS },
    ...{ CONTROLS, SEQUENCES, PARAMETERS, CONTROL_KEYS, KEYS, REPORTS, MODIFIERS, MOUSE_BUTTONS },
  },

  decoder({ packet, id }) {
    const view = new TtyView();
    return (bytes, start, end) => {
      view.load(bytes, start, end);
      packet.push(id, bytes, start, end).detail = view;
      return true;
    };
  },

  describe({ detail }, columns) {
    const view = detail as TtyView;
    columns.protocol = 'TTY';
    columns.info = 'Unreadable header';
    if (view.type === undefined) return;
    const pid = view.number(Offset.pid, 4);
    const route = (ROUTES[view.type] ?? ['', '']).map((end) => (end === 'program' && pid ? `pid ${pid}` : end));
    [columns.source, columns.destination] = view.number(Offset.dir) === TtyDirection.input ? route.reverse() : route;
    columns.info = summarize(view.header, view.data);
  },
};
