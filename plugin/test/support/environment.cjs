const { runInContext } = require('node:vm');
const { TestEnvironment } = require('jest-environment-node');

const BUILT_INS = `Array, ArrayBuffer, DataView, Float32Array, Float64Array, Int32Array, JSON, Map, Math, Number, Object,
  Promise, Set, String, Symbol, Uint8Array, Uint32Array`;

// In jest's sandbox each read of a global calls out to Node, which makes simulations several times slower.
// Constants of the same names are found first, and hold the same objects.
module.exports = class extends TestEnvironment {
  constructor(...args) {
    super(...args);
    runInContext(`const { ${BUILT_INS} } = globalThis;`, this.getVmContext());
  }
};
