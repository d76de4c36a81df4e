import { runTracer } from '../../../tracer/main.ts';
import { TerminalObserver } from './observer.ts';

runTracer(TerminalObserver);
