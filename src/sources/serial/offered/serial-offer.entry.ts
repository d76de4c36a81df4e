import { runTracer } from '../../../tracer/main.ts';
import { OfferObserver } from './observer.ts';

runTracer(OfferObserver);
