/**
 * A return type that stays hidden until the call's `Parameter` is known.
 * The compiler would otherwise expand it at every call, to infer from the place that the value goes to.
 */
export type Late<Returned, Parameter> = [Returned][Parameter extends unknown ? 0 : never];
