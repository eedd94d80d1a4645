import ts from 'typescript';
import { listFiles, read } from './pages.js';

/** The codes that a file spells out for `new NetError(code)` or `toNetError(error, code)`. */
function codesIn(path) {
  const codes = [];
  function collect(code) {
    if (ts.isStringLiteralLike(code)) codes.push(code.text);
    else if (ts.isConditionalExpression(code)) [code.whenTrue, code.whenFalse].forEach(collect);
    else if (ts.isTemplateExpression(code)) throw new Error(`${path} puts a code together. Spell each one out.`);
  }
  (function visit(node) {
    if (ts.isNewExpression(node) && node.expression.text === 'NetError') collect(node.arguments[0]);
    if (ts.isCallExpression(node) && node.expression.text === 'toNetError') collect(node.arguments[1]);
    ts.forEachChild(node, visit);
  })(ts.createSourceFile(path, read(path), ts.ScriptTarget.Latest));
  return codes;
}

test('the page of errors has one row for each code in the source, and no other', () => {
  const inSource = new Set(listFiles('plugin/src', /\.ts$/).flatMap(codesIn));
  const rows = [...read('docs/errors.md').matchAll(/^\| `([^`]+)` +\| \S.* \| \S.*\|$/gm)].map(([, code]) => code);
  expect(inSource).toContain('lobby-full');
  expect(rows.sort()).toEqual([...inSource].sort());
});
