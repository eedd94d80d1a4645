import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { read, ROOT } from './pages.js';

const withoutFences = (text) => text.replace(/^\s*(`{3,})[^]*?^\s*\1$/gm, '');

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page) {
  const seen = new Map();
  return [...withoutFences(read(page)).matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    const repeats = seen.get(slug) ?? 0;
    seen.set(slug, repeats + 1);
    return repeats > 0 ? `${slug}-${repeats}` : slug;
  });
}

/** The page's relative links and images that lead to no file, or to no heading in it. */
export function brokenLinks(page, text = read(page)) {
  const prose = withoutFences(text).replace(/`[^`\n]*`/g, '');
  const targets = [...prose.matchAll(/(?:\]\(|\b(?:src|href)="|^\[[^\]]+\]: )([^\s)"]+)/gm)].map(([, each]) => each);
  return targets.filter((target) => {
    if (/^\w+:/.test(target)) return false;
    const [name, anchor] = decodeURI(target).split('#');
    const path = name ? join(dirname(page), name) : page;
    if (!existsSync(join(ROOT, path))) return true;
    return anchor !== undefined && path.endsWith('.md') && !anchorsOf(path).includes(anchor);
  });
}
