import { runTracer } from '../../../../tracer/main.ts';
import { ProgramObserver } from './observer.ts';

runTracer(ProgramObserver);
