import { readFileSync } from 'node:fs';

const { paths } = JSON.parse(readFileSync(new URL('tsconfig.json', import.meta.url), 'utf8')).compilerOptions;

// Tests import the package by name, and get its source.
const entryPoints = Object.entries(paths).map(([name, [source]]) => [`^${name}$`, `<rootDir>/${source}`]);

export default {
  roots: ['<rootDir>/plugin', '<rootDir>/docs', '<rootDir>/demo-game'],
  testMatch: ['**/*.test.{js,ts}'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' } }] },
  moduleNameMapper: Object.fromEntries(entryPoints),
  testEnvironment: '<rootDir>/plugin/test/support/environment.cjs',
  resolver: '<rootDir>/plugin/test/support/resolver.cjs',
  reporters: ['default', '<rootDir>/plugin/test/support/skip-reporter.cjs'],
  testTimeout: 120_000,
  workerIdleMemoryLimit: '2GB',
};
