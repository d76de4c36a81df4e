import { runTracer } from '../../../tracer/main.ts';
import { PortObserver } from './observer.ts';

runTracer(PortObserver);
