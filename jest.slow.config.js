import config from './jest.config.js';

/** The tests that are too dear for every `npm test`. */
export default {
  ...config,
  testMatch: ['**/*.slow.test.ts'],
  testPathIgnorePatterns: [],
  testTimeout: 300_000,
};
