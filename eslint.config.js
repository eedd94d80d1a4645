import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** A layer may import only the layers before it. */
const LAYERS = [
  'core',
  'protocol',
  'hub',
  'p2p',
  'sync',
  'client',
  'transports',
  'engines',
  'overlay',
  'server',
  'testing',
];

/** Packages that only some layers may import. */
const RESERVED = [
  { regex: '^(phaser|@babylonjs/)', layers: ['engines'], message: 'Only engines/ imports an engine.' },
  {
    regex: '^(peerjs|@colyseus/sdk|colyseus\\.js)',
    layers: ['transports'],
    message: 'Only transports/ imports a network client.',
  },
  {
    regex: '^(node:|(express|peer|pg|libsql|kysely|pino|prom-client)$|@colyseus/(?!sdk))',
    layers: ['server'],
    message: 'Only server/ imports a Node module.',
  },
  { regex: '^scenelink', layers: [], message: 'The package does not import itself by name.' },
];

function importRule(layer, index) {
  const below = LAYERS.slice(index + 1);
  const patterns = RESERVED.filter(({ layers }) => !layers.includes(layer)).map(({ regex, message }) => ({
    regex,
    message,
  }));
  if (below.length > 0) {
    patterns.push({
      regex: `^(\\.\\./)+(${below.join('|')})/`,
      message: 'Imports point up the list of layers, never down.',
    });
  }
  const dynamicImports = patterns.map(({ regex, message }) => ({
    selector: `ImportExpression[source.value=/${regex.replaceAll('/', '\\u002F')}/]`,
    message,
  }));
  return {
    files: [`plugin/src/${layer}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }], 'no-restricted-syntax': ['error', ...dynamicImports] },
  };
}

export default typescript.config(
  { ignores: ['dist', '.build', 'coverage', 'docs/api', 'demo-game/dist*'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { files: ['plugin/test/**', '**/*.test.*'], languageOptions: { globals: globals.jest } },
  {
    files: ['plugin/src/**'],
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-namespace': ['error', { allowDeclarations: true }],
      'max-lines': ['error', 500],
    },
  },
  ...LAYERS.map(importRule),
  {
    files: ['demo-game/src/**', 'docs/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: 'plugin/src', message: 'Import the package by name.' }] },
      ],
    },
  },
);
