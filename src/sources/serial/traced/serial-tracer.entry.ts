import { runTracer } from '../../../tracer/main.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import type { NodeIdentity } from '../../kit/tracing/identity.ts';
import type { PortEvent } from './events.ts';
import { PortObserver } from './observer.ts';

runTracer((writer: RecordWriter<PortEvent>, port: NodeIdentity) => new PortObserver(port, writer));
