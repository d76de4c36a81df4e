import { runTracer } from '../../../tracer/main.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { Terminal } from '../terminal.ts';
import type { TerminalEvent } from './events.ts';
import { TerminalObserver } from './observer.ts';

runTracer((writer: RecordWriter<TerminalEvent>, path: string) => new TerminalObserver(new Terminal(path), writer));
