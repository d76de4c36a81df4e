import { runTracer } from '../../../tracer/main.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { FuseObserver } from './observer.ts';
import type { FuseMessage, FuseSettings } from './settings.ts';

runTracer((writer: RecordWriter<FuseMessage>, settings: FuseSettings) => new FuseObserver(writer, settings));
