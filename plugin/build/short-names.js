// A game's minifier shortens variables but must leave properties alone. This finds the properties that may be short.
import { relative } from 'node:path';
import ts from 'typescript';

/** The language calls these by name. */
const PROTOCOL_NAMES = ['constructor', 'then', 'next', 'return', 'throw', 'toJSON', 'toString', 'valueOf'];
/** No library calls into the classes of these layers, as Phaser does into a plugin or Colyseus into a room. */
const CLOSED_LAYERS = /^(core|protocol|hub|p2p|sync|client|transports)[\\/]/;
const LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ';

const isMember = (node) => ts.isClassElement(node) || ts.isParameterPropertyDeclaration(node, node.parent);
const classOf = (member) => ts.findAncestor(member, ts.isClassLike);
const isHidden = (member) =>
  ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private || ts.isInternalDeclaration(member);

/** Whether the identifier spells the name of a property. */
function namesProperty(node) {
  const { parent } = node;
  if (ts.isBindingElement(parent)) {
    return ts.isObjectBindingPattern(parent.parent) && (parent.propertyName ?? parent.name) === node;
  }
  const isOwner = [ts.isPropertyAccessExpression, ts.isObjectLiteralElement, ts.isTypeElement, isMember];
  return parent.name === node && isOwner.some((is) => is(parent));
}

/** Where the property that an identifier names is declared. None for a property of `any`. */
function declarationsOf(node, checker) {
  const { parent } = node;
  if (ts.isPropertyAccessExpression(parent)) return checker.getSymbolAtLocation(node)?.declarations ?? [];
  if (!ts.isBindingElement(parent)) return [parent];
  return checker.getPropertyOfType(checker.getTypeAtLocation(parent.parent), node.text)?.declarations ?? [];
}

/** The classes that the entries export, and those that they extend. */
function publicClasses(entries, program) {
  const checker = program.getTypeChecker();
  const classes = new Set();
  function add(symbol) {
    for (const declaration of symbol?.declarations?.filter(ts.isClassLike) ?? []) {
      classes.add(declaration);
      for (const base of checker.getDeclaredTypeOfSymbol(symbol).getBaseTypes() ?? []) add(base.symbol);
    }
  }
  for (const entry of entries) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))) {
      add(symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
    }
  }
  return classes;
}

function* shortNames() {
  yield* LETTERS;
  for (const first of LETTERS) for (const second of LETTERS.toLowerCase() + LETTERS) yield first + second;
}

/**
 * Maps long names to short ones. A name qualifies only if, wherever the source spells it, it means a member of one
 * of our classes that users cannot see. A name that is also a string, a key of an object literal, or a member of an
 * interface or a library stays, and with it all that is sent or stored.
 */
export function findShortNames(entries, compilerOptions, sourceFolder) {
  const program = ts.createProgram(entries, ts.convertCompilerOptionsFromJson(compilerOptions, '.').options);
  const checker = program.getTypeChecker();
  const exported = publicClasses(entries, program);
  const placeOf = (node) => relative(sourceFolder, node.getSourceFile().fileName);
  const isOurs = (node) => !placeOf(node).startsWith('..');
  const isInternal = (node) =>
    isOurs(node) &&
    isMember(node) &&
    (isHidden(node) || (CLOSED_LAYERS.test(placeOf(node)) && !exported.has(classOf(node))));

  const kept = new Set(PROTOCOL_NAMES);
  const uses = new Map();
  function visit(node) {
    if (ts.isStringLiteralLike(node)) kept.add(node.text);
    if (ts.isIdentifier(node) && !kept.has(node.text) && namesProperty(node)) {
      const declarations = declarationsOf(node, checker);
      if (declarations.length === 0 || !declarations.every(isInternal)) kept.add(node.text);
      uses.set(node.text, (uses.get(node.text) ?? 0) + 1);
    }
    if (ts.isExpressionWithTypeArguments(node)) {
      for (const { name, declarations } of checker.getTypeAtLocation(node).getProperties()) {
        if (!declarations?.every(isInternal)) kept.add(name);
      }
    }
    ts.forEachChild(node, visit);
  }
  program.getSourceFiles().filter(isOurs).forEach(visit);

  const free = [...shortNames()].filter((name) => !kept.has(name) && !uses.has(name));
  const names = [...uses.keys()].filter((name) => !kept.has(name)).sort((a, b) => uses.get(b) - uses.get(a));
  return Object.fromEntries(names.slice(0, free.length).map((name, index) => [name, free[index]]));
}
