import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

const MARKER = /<!--\s*from:/g;
const SHOWN_EXAMPLE = /(<!-- from: (\S+) -->\s+(`{3,})\w*\n)[^]*?^\3$/gm;
const REGION_EDGE = /^\s*(?:\/\/|<!--) #(?:region ([\w-]+)|endregion)/;

/** A text file by its path from the root, with the same line ends on every system. */
export const read = (path) => readFileSync(join(ROOT, path), 'utf8').replaceAll('\r\n', '\n');

/** The files in a folder and below it, by their paths from the root. */
export const listFiles = (folder, pattern) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .map((name) => `${folder}/${name.replaceAll(sep, '/')}`)
    .filter((path) => pattern.test(path))
    .sort();

/** The README and the pages of the manual, without the generated reference. */
export const listPages = () => [
  ...['README.md', 'demo-game/README.md'].filter((path) => existsSync(join(ROOT, path))),
  ...listFiles('docs', /^docs\/(?!api\/).*\.md$/),
];

/** An example, or all its regions of one name, without markers and moved to the left edge. */
export function excerpt(source, part) {
  const open = [];
  const lines = source.split('\n').filter((line) => {
    const edge = REGION_EDGE.exec(line);
    if (edge?.[1]) open.push(edge[1]);
    else if (edge) open.pop();
    return !edge && (!part || open.includes(part));
  });
  if (lines.length === 0) throw new Error(`The example has no region named ${part}.`);
  const indent = Math.min(...lines.filter((line) => line.trim()).map((line) => line.search(/\S/)));
  return lines
    .map((line) => line.slice(indent))
    .join('\n')
    .replace(/^\n+|\s+$/g, '');
}

function readExample(page, reference) {
  const [name, part] = reference.split('#');
  const path = ['docs', dirname(page), '.']
    .map((base) => join(base, name))
    .find((each) => existsSync(join(ROOT, each)));
  if (!path) throw new Error(`${page} shows ${name}, which does not exist.`);
  return excerpt(read(path), part);
}

/** The page's text, with each fence that follows `<!-- from: file#part -->` filled from that file. */
export function withFreshExamples(page, text = read(page)) {
  if (text.match(MARKER)?.length !== text.match(SHOWN_EXAMPLE)?.length) {
    throw new Error(`In ${page}, a "from" comment is misspelled or has no code fence after it.`);
  }
  return text.replace(SHOWN_EXAMPLE, (_, head, reference, fence) => `${head}${readExample(page, reference)}\n${fence}`);
}
