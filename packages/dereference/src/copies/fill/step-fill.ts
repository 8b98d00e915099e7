import type { Step } from '../../derived/derived';
import type { Written } from '../../derived/read-update';
import type { Occurrence } from '../occurrences/occurrence';
import type { UpdateFill } from './fill-update';

/** What filling one step did, and what it left to be settled after the write. */
export interface StepFill {
  /** What to send in place of the step's body. */
  readonly body: Step['body'];
  /** The occurrences whose copies went into the body. */
  readonly occurrences: readonly Occurrence[];
  /** Whether the holders that the step matches have to be reviewed. */
  readonly needsReview: boolean;
  /** Whether a holder that it upserts has to be. */
  readonly reviewsInsert: boolean;
  /** What the caller's update writes; `undefined` where it may write any path. */
  readonly written?: readonly Written[] | undefined;
  /** The paths under `$setOnInsert` that Mongoose added as defaults. */
  readonly defaults: readonly string[];
  readonly update?: UpdateFill | undefined;
}
