export { conformanceTests, type ConformanceTest } from './conformance/index.js';
export type { LinkFunction, LinkProfile, WirePacket } from './link-model.js';
export { createTestNetwork, type TestNetwork, type TestNetworkOptions } from './test-network.js';
