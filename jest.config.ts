/** @jest-config-loader esbuild-register */
import type { Config } from 'jest';

/** Tests inside a package run its source; tests under `test/` that span packages load the built ones. */
function project(displayName: string, mongoose: string): Config {
  return {
    displayName,
    testEnvironment: 'node',
    testMatch: ['<rootDir>/packages/*/test/**/*.test.ts', '<rootDir>/test/**/*.test.ts'],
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
  projects: [
    project('mongoose9', 'mongoose'),
    // A file named `*.once.test.ts` does not depend on the Mongoose major.
    { ...project('mongoose8', 'mongoose8'), testPathIgnorePatterns: ['/node_modules/', '\\.once\\.test\\.ts$'] },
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
