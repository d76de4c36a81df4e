import { runTracer } from '../../../tracer/main.ts';
import { FuseObserver } from './observer.ts';

runTracer(FuseObserver);
