import { runTracer } from '../../../tracer/main.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { DevObserver } from './observer.ts';
import type { DevSettings } from './settings.ts';
import type { DevMessage } from './transfers.ts';

runTracer((writer: RecordWriter<DevMessage>, settings: DevSettings) => new DevObserver(writer, settings));
