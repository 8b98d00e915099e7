type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<string>(true)` compiles for exactly that type, and so not for `any`. */
export declare function typeOf<Actual>(value: Actual): { is<Expected>(claim: Equal<Actual, Expected>): void };
