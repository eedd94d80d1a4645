// Copies the example files into the pages that show them: those named, or all.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listPages, read, ROOT, withFreshExamples } from './pages.js';

const named = process.argv.slice(2);
for (const page of named.length > 0 ? named : listPages()) {
  const fresh = withFreshExamples(page);
  if (fresh === read(page)) continue;
  writeFileSync(join(ROOT, page), fresh);
  console.log(`Refreshed ${page}`);
}
