import { brokenLinks } from './links.js';
import { excerpt, listPages, read, withFreshExamples } from './pages.js';

describe.each(listPages())('%s', (page) => {
  test('shows its examples as their files have them (else: npm run docs:examples)', () => {
    expect(read(page)).toBe(withFreshExamples(page));
  });

  test('links only to files and headings that exist', () => {
    expect(brokenLinks(page)).toEqual([]);
  });
});

describe('the checks themselves', () => {
  const page = 'docs/errors.md';
  const showing = (reference) => `<!-- from: ${reference} -->\n\n\`\`\`ts\nstale();\n\`\`\`\n`;

  test('a stale fence is replaced, and a marker that shows nothing is refused', () => {
    expect(withFreshExamples(page, showing('examples/twelve-lines.ts'))).toMatch(/```ts\nimport [^]*\);\n```\n$/);
    expect(() => withFreshExamples(page, showing('examples/absent.ts'))).toThrow('does not exist');
    expect(() => withFreshExamples(page, showing('examples/twelve-lines.ts#absent'))).toThrow('no region');
    expect(() => withFreshExamples(page, '<!-- from: examples/twelve-lines.ts -->\n\nText')).toThrow('no code fence');
  });

  test('regions nest, repeat, and lose their indent', () => {
    const source =
      '{\n  // #region a\n  1\n  // #region b\n    2\n  // #endregion\n  // #endregion\n  3\n  // #region a\n  4\n  // #endregion\n}';
    expect(excerpt(source, 'a')).toBe('1\n  2\n4');
    expect(excerpt(source, 'b')).toBe('2');
  });

  test('a missing file or heading is a broken link', () => {
    const text = '[a](absent.md) [b](#errors) [c](errors.md#absent) ![d](../LICENSE) [e](https://example.com) `[f](g)`';
    expect(brokenLinks(page, text)).toEqual(['absent.md', 'errors.md#absent']);
  });
});
