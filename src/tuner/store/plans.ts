import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { CompletePlan } from '../../plan/plan.js';
import { familyOf, identityOf } from '../../stencil/identity.js';
import type { Stencil } from '../../stencil/stencil.js';
import { cacheFolder, cacheKey } from '../../system/cache.js';
import type { Findings } from '../candidate.js';
import { readEntry, writeEntry } from './entry.js';

export interface StoredPlan {
  readonly plan: CompletePlan;
  readonly findings: Findings;
  /** The `hardwareKey` of the machine whose runs may use it. A simulated plan has none. */
  readonly hardware: string | null;
  /** The budget, if it cut the tuning short or left it undecided. */
  readonly hurriedBy: number | null;
  /** When `tune` last gave it, in milliseconds since 1970. */
  readonly chosenAt: number;
}

/** The plans for a stencil and its likes, in `plans/<family>/<problem>.<machine>.<options>.json`. */
export class PlanStore {
  private readonly folder: string;

  constructor(private readonly stencil: Stencil) {
    this.folder = join(cacheFolder('plans'), familyOf(stencil));
  }

  read(machine: string, options: string): StoredPlan | undefined {
    return readEntry(this.pathOf(machine, options));
  }

  write(machine: string, options: string, stored: StoredPlan): boolean {
    return writeEntry(this.pathOf(machine, options), stored);
  }

  /** Of the same machine's findings for other sizes or numbers, those for the nearest shape. */
  nearest(machine: string, options: string): Findings | undefined {
    const { shape } = this.stencil.volume;
    const distance = (findings: Findings) =>
      findings.shape.reduce((sum, size, axis) => sum + Math.abs(Math.log(size / shape[axis])), 0);
    const own = this.problem();
    return this.entries((name) => !name.startsWith(own) && name.endsWith(`.${machine}.${options}.json`))
      .map(({ findings }) => findings)
      .filter((findings) => findings.shape.length === shape.length)
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  /** What was tuned for just this stencil and shape, on any machine, the latest first. */
  exact(): StoredPlan[] {
    let own: string | undefined;
    return this.entries((name) => name.startsWith((own ??= this.problem()))).sort(
      (a, b) => b.chosenAt - a.chosenAt,
    );
  }

  private problem(): string {
    return cacheKey(identityOf(this.stencil), `${this.stencil.volume.shape}`);
  }

  private pathOf(machine: string, options: string): string {
    return join(this.folder, `${this.problem()}.${machine}.${options}.json`);
  }

  private entries(isWanted: (name: string) => boolean): StoredPlan[] {
    let names: string[];
    try {
      names = readdirSync(this.folder);
    } catch {
      return [];
    }
    return names
      .filter((name) => name.endsWith('.json') && isWanted(name))
      .flatMap((name) => readEntry<StoredPlan>(join(this.folder, name)) ?? []);
  }
}
