import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'scenelink/server';
import { DEFAULT_HUB_LIMITS } from '../../src/hub/limits.js';
import { HELP, gatherSettings, parseCommandLine } from '../../src/server/command-line.js';
import { resolveSettings } from '../../src/server/settings.js';
import { ROOT } from '../support/bundle.js';
import { useScene } from './scene.js';

const scene = useScene();

function gather({ file, args = [], env = {} }) {
  const path = join(scene.folder(), 'server.json');
  if (file !== undefined) writeFileSync(path, file);
  const { flags } = parseCommandLine(file === undefined ? args : [...args, '--config', path]);
  return gatherSettings(flags, env).settings;
}

test('by default the server is for this machine only, and trusts no proxy', () => {
  expect(gather({})).toMatchObject({ host: '127.0.0.1', port: 2567, trustProxy: [], limits: DEFAULT_HUB_LIMITS });
});

test('a flag outranks a variable, and a variable the file', () => {
  const file = '{ "port": 1, "host": "::", "drainSeconds": 1, "seatSeconds": "20", "redis": null }';
  const env = { PORT: '9', SCENELINK_PORT: '2', SCENELINK_DRAIN_SECONDS: ' 2\r', SCENELINK_HOST: '' };
  expect(gather({ file, env, args: ['--port=3'] })).toMatchObject({
    port: 3,
    drainSeconds: 2,
    host: '::',
    seatSeconds: 20,
  });
  expect(gather({ env: { PORT: '9', SCENELINK_PORT: 'tcp://10.0.0.1:2567' } }).port).toBe(9);
});

test('lists take commas or repeated flags, and a limit may be changed in part', () => {
  const args = ['--origins', 'https://a.test, https://b.test/', '--origins', 'capacitor://localhost'];
  expect(gather({ args, env: { SCENELINK_LIMITS: '{"requests":{"burst":5}}' } })).toMatchObject({
    origins: ['https://a.test', 'https://b.test', 'capacitor://localhost'],
    limits: { ...DEFAULT_HUB_LIMITS, requests: { perSecond: DEFAULT_HUB_LIMITS.requests.perSecond, burst: 5 } },
  });
});

describe('the config file', () => {
  const text = '{\n  "port": 4000,\n  "static": "spiel/größe // 東京"\n}\n';
  const utf16 = (content) => Buffer.from(content, 'utf16le');

  test.each([
    ['UTF-8', text],
    ['a byte-order mark', `\uFEFF${text}`],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['UTF-16 as PowerShell writes it', utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
    ['big-endian UTF-16', utf16(`\uFEFF${text}`).swap16()],
    ['UTF-16 with no mark', utf16(text)],
    ['big-endian UTF-16 with no mark', utf16(text).swap16()],
    ['indents copied from a web page', text.replaceAll('  ', '\u00A0\u00A0')],
    ['comments and a trailing comma', `// "notes"\n${text.replace('"\n}', '", /* end */\n}')}`],
  ])('reads the same with %s, and its paths start at its own folder', (_, file) => {
    const { port, static: folder } = gather({ file });
    expect([port, folder]).toEqual([4000, expect.stringMatching(/^\/.*scenelink-\w+\/spiel\/größe \/ 東京$/)]);
  });
});

const SECRET = 'hunter2';

test.each([
  [{ file: '{ "prot": 1 }' }, /"prot" in .*server\.json is not known/],
  [{ file: '{ "trust_proxy": [] }' }, /did you mean "trustProxy"/],
  [{ file: '{ "__proto__": { "port": 1 } }' }, /"__proto__" in .* is not known/],
  [{ file: '{ "port": 70000 }' }, /"port" in .* must be a whole number from 0 to 65535/],
  [{ file: '{ "limits": { "requests": { "burst": -1 } } }' }, /"limits\.requests\.burst" in .* at least 1/],
  [{ file: '{ "limits": { "lobies": 1 } }' }, /"limits\.lobies" in .* is not known/],
  [{ file: '{ "origins": ["https://a.test", "b.test"] }' }, /"origins\.1" in .* must be a site/],
  [{ file: '{ "trustProxy": true }' }, /"trustProxy" in .* must be a list/],
  [{ file: `{\n "port": 1,\n "secret": ${SECRET}\n}` }, /not valid JSON at line 3, column 12/],
  [{ file: '{\r\n "port": 1\r\n "host": "a"\r\n}' }, /not valid JSON at line 3/],
  [{ file: '{ "data": "C:\\Users" }' }, /Write a backslash twice/],
  [{ file: Buffer.from('{\n"static": "gr\xF6\xDFe" }', 'latin1') }, /neither UTF-8 nor UTF-16 \(line 2\)/],
  [{ file: '\r\n' }, /is empty/],
  [{ file: '[]' }, /must hold one JSON object/],
  [{ args: ['--config', 'absent.json'] }, /absent\.json cannot be read/],
  [{ args: ['--prot', '1'] }, /--prot is not known/],
  [{ args: ['--static', '--port', '1'] }, /--static needs a value/],
  [{ args: ['--host', 'localhost:80'] }, /--host must be .* without a port/],
  [{ args: ['--trust-proxy', '1'] }, /--trust-proxy must be an address/],
  [{ args: ['--secret', SECRET] }, /Set SCENELINK_SECRET/],
  [{ args: ['--turn', 'turn:a.test'] }, /--turn needs "turnSecret"/],
  [{ args: ['--redis', 'redis://a.test', '--host', '0.0.0.0'] }, /--redis needs "publicUrl"/],
  [{ env: { SCENELINK_SECRET: SECRET } }, /SCENELINK_SECRET must be text of at least 32/],
  [{ env: { SCENELINK_DATABASE: `mysql://a:${SECRET}@b` } }, /SCENELINK_DATABASE must be a URL/],
  [{ env: { SCENELINK_LIMITS: '{"lobbies":"many"}' } }, /"limits\.lobbies" in SCENELINK_LIMITS/],
  [{ file: '{ "definitions": { "stats": { "kills": { "type": "integer" } } } }' }, /definitions\.stats\.kills\.type/],
  [{ file: `{ "signIn": { "secret": "${SECRET}" } }` }, /signIn/],
])('mistake %# is named, and no secret is repeated', (input, message) => {
  expect(() => gather(input)).toThrow(
    expect.objectContaining({ code: 'invalid-config', message: expect.stringMatching(message) }),
  );
  expect(() => gather(input)).not.toThrow(SECRET);
});

test('createServer names a wrong option and a port in use', async () => {
  await expect(createServer({ dataDir: 'x' })).rejects.toThrow(
    'The option "dataDir" is not known (did you mean "data"?)',
  );
  const { port } = await scene.server();
  await expect(scene.server({ port })).rejects.toMatchObject({
    code: 'listen-failed',
    message: expect.stringContaining(`${port}`),
  });
});

test('the manual lists every flag, setting and limit', () => {
  const manual = readFileSync(join(ROOT, 'docs/server.md'), 'utf8');
  const { issuerSecrets: _, ...settings } = resolveSettings({});
  const flags = HELP.match(/--[a-z-]+/g);
  const keys = [...Object.keys(settings), ...Object.keys(DEFAULT_HUB_LIMITS)].map((key) => `\`${key}\``);
  expect([...flags, ...keys].filter((name) => !manual.includes(name))).toEqual([]);
});
