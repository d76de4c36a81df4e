import { runTracer } from '../../../tracer/main.ts';
import { injecting } from './injection.ts';
import { DevObserver } from './observer.ts';

runTracer(injecting(DevObserver));
