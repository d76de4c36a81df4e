import { runTracer } from '../../../../tracer/main.ts';
import { injecting } from '../../dev/injection.ts';
import { ProgramObserver } from './observer.ts';

runTracer(injecting(ProgramObserver));
