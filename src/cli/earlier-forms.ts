/** An app whose stencil has changed keeps its earlier form, so that what users stored for that still serves. */
import { readdirSync } from 'node:fs';
import type { Plan } from '../index.js';
import { cacheFolder } from '../system/cache.js';
import { storedPlan } from '../tuner/entry.js';
import type { Job } from './job.js';

/** The form of a job that the checkpoints in `folder` are of. If neither is, resuming will say how they differ. */
export async function jobToResume(job: Job, folder: string): Promise<Job> {
  const { newestManifest } = await import('../runtime/resilience/checkpoint/folder.js');
  const { differenceOf, subjectOf } = await import('../runtime/resilience/checkpoint/subject.js');
  const saved = newestManifest(folder);
  const fits = ({ stencil }: Pick<Job, 'stencil'>) => !differenceOf(saved!, subjectOf(stencil, job.params));
  const earlier = saved && !fits(job) && job.earlier?.();
  return earlier && fits(earlier) ? { ...earlier, name: job.name } : job;
}

/** The plan that was tuned for a job's earlier form, unless it has one of its own, which `run` will find. */
export async function earlierPlan(job: Job): Promise<Plan | undefined> {
  if (!job.earlier || readdirSync(cacheFolder('plans')).length === 0 || (await storedPlan(job.stencil)))
    return undefined;
  const earlier = job.earlier();
  return earlier && storedPlan(earlier.stencil);
}
