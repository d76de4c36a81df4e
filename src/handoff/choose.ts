// Gives a run of `devcap filter` to the engine that can do it. The code for tshark is loaded only if it is needed.
import { type FilterRequest, prepareJob } from '../offline/filter-request.ts';
import { type FilterJob, namedFields, runFilter } from '../offline/filter-run.ts';
import { forwardWarning } from '../offline/filters.ts';
import { warn } from '../support/stderr.ts';
import type { Engine } from './engine.ts';
import { type MissingFeature, missingAmong, missingIn } from './missing-feature.ts';

export async function filterWith(engine: Engine, request: FilterRequest): Promise<void> {
  let job: FilterJob | undefined;
  let missing: MissingFeature | undefined;
  try {
    job = await prepareJob(request);
    // Only devcap has a reference frame.
    missing = request.referenceFrame === undefined ? missingAmong(namedFields(job)) : undefined;
  } catch (error) {
    missing = missingIn(error);
    if (engine === 'devcap' || (engine === 'auto' && !missing)) throw error;
  }
  const filters = job && [...job.filters, ...(job.readFilters ?? [])];
  if (request.referenceFrame !== undefined && filters?.every(({ references }) => references.length === 0))
    warn('--reference-frame does nothing, since the filter has no field reference');
  const warning = job && !request.isTwoPass ? forwardWarning(namedFields(job), 'add -2') : undefined;
  warn(warning);
  if (engine === 'tshark' || (engine === 'auto' && missing)) {
    const { filterWithTshark } = await import('./filter.ts');
    if (await filterWithTshark(request, engine, missing)) return;
  }
  if (job) await runFilter(job);
}
