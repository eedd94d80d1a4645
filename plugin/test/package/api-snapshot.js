// Run by itself, this builds the package and writes api-snapshot.txt.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { buildIntoGame } from './built-package.js';

export const SNAPSHOT = new URL('api-snapshot.txt', import.meta.url);

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/** Each entry's exports, and then every declaration, without comments and private members. */
export function describeApi(dist) {
  const lists = [];
  const declarations = [];
  for (const name of readdirSync(dist, { recursive: true }).sort()) {
    if (!name.endsWith('.d.ts')) continue;
    const file = ts.createSourceFile(name, readFileSync(join(dist, name), 'utf8'), ts.ScriptTarget.Latest);
    const exports = file.statements
      .filter(ts.isExportDeclaration)
      .flatMap(({ isTypeOnly, exportClause }) =>
        exportClause.elements.map((each) => `  ${isTypeOnly || each.isTypeOnly ? 'type ' : ''}${each.name.text}`),
      );
    if (!name.startsWith('chunks')) lists.push([`${name} exports:`, ...exports.sort()].join('\n'));
    for (const statement of file.statements) {
      if (ts.isExportDeclaration(statement) || ts.isImportDeclaration(statement)) continue;
      const text = printer.printNode(ts.EmitHint.Unspecified, statement, file);
      declarations.push(text.replace(/^ +private .*\n/gm, ''));
    }
  }
  return `${[...lists, ...declarations.sort()].join('\n\n')}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const game = await buildIntoGame();
  writeFileSync(SNAPSHOT, describeApi(game.dist));
  game.remove();
}
