/** The version of the packages. `scripts/sync-version.mjs` writes it. */
export const RELEASE = '0.1.0';
