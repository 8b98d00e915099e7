/** @jest-config-loader esbuild-register */
import type { Config } from 'jest';

const PACKAGES = ['<rootDir>/packages/*/test/**/*.test.ts'];
const QUICK = [...PACKAGES, '<rootDir>/test/together/**/*.test.ts'];
/** The tests that install, compile, start processes or wait. */
const SLOW = ['<rootDir>/test/!(together)/**/*.test.ts', '<rootDir>/test/*.test.ts', '<rootDir>/**/*.slow.test.ts'];

const NOT_SLOW = '\\.slow\\.test\\.ts$';
/** Such a file does not depend on the version of Mongoose. */
const NOT_ONCE = '\\.once\\.(slow\\.)?test\\.ts$';

/** Tests inside a package run its source; tests under `test/` that span packages load the built ones. */
function project(displayName: string, mongoose: string, testMatch: string[], ...ignored: string[]): Config {
  return {
    displayName,
    testEnvironment: 'node',
    testMatch,
    testPathIgnorePatterns: ['/node_modules/', ...ignored],
    setupFiles: ['<rootDir>/test/support/choose-server.ts'],
    transform: {
      '\\.ts$': ['ts-jest', { tsconfig: 'tsconfig.base.json' }],
      'runtime_adapters\\.js$': '<rootDir>/test/support/driver-transform.cjs',
    },
    transformIgnorePatterns: ['/node_modules/(?!.*runtime_adapters\\.js$)'],
    moduleNameMapper: {
      '^mongoose$': `<rootDir>/node_modules/${mongoose}`,
      '^@mongoose-suite/core/(.*)$': '<rootDir>/packages/core/src/$1',
    },
  };
}

const config: Config = {
  // `npm test` runs the first, and `npm run test:rest` all the others.
  projects: [
    project('mongoose9', 'mongoose', QUICK, NOT_SLOW),
    project('mongoose8', 'mongoose8', QUICK, NOT_SLOW, NOT_ONCE),
    project('mongoose9.0', 'mongoose9-floor', PACKAGES, NOT_SLOW, NOT_ONCE),
    project('mongoose8.10', 'mongoose8-floor', PACKAGES, NOT_SLOW, NOT_ONCE),
    project('mongoose9-slow', 'mongoose', SLOW),
    project('mongoose8-slow', 'mongoose8', SLOW, NOT_ONCE),
  ],
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  transform: { '\\.ts$': ['ts-jest', { tsconfig: 'tsconfig.base.json' }] },
  reporters: ['default', '<rootDir>/test/support/totals-reporter.mjs'],
  testTimeout: 120_000,
  maxWorkers: 2,
  workerIdleMemoryLimit: '1GB',
};

export default config;
