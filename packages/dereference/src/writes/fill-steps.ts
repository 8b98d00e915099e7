import type { Derived, FillContext, Step, Verifier } from '../derived/derived';

/** A write's steps once each kind of value has put in its own. */
export interface Filled {
  readonly steps: readonly Step[];
  readonly verifiers: ReadonlyMap<Derived, Verifier>;
}

export async function fillSteps(
  stored: readonly Derived[],
  steps: readonly Step[],
  context: FillContext,
): Promise<Filled> {
  const verifiers = new Map<Derived, Verifier>();
  for (const derived of stored) {
    const fill = await derived.fill(steps, context);
    if (!fill) continue;
    steps = steps.map((step, index) =>
      fill.bodies[index] === step.body ? step : { ...step, body: fill.bodies[index] },
    );
    if (fill.verifier) verifiers.set(derived, fill.verifier);
  }
  return { steps, verifiers };
}
