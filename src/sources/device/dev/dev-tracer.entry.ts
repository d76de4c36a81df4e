import { runTracer } from '../../../tracer/main.ts';
import { DevObserver } from './observer.ts';

runTracer(DevObserver);
