import { conformanceTests, createTestNetwork } from 'scenelink/testing';
import { BROADBAND } from '../support/players.js';

describe.each(['hybrid', 'colyseus', 'peerjs'])('the test network, like %s', (like) => {
  let network;
  beforeEach(() => {
    network = createTestNetwork({ like, link: BROADBAND });
  });
  for (const { name, run } of conformanceTests(() => network.transport())) test(name, () => network.run(run()));
});

test('the suite fails a transport that damages data', async () => {
  const network = createTestNetwork({
    link({ bytes }) {
      if (bytes.length > 4000) bytes[3000] ^= 1;
      return 10;
    },
  });
  const { run } = conformanceTests(() => network.transport()).find(({ name }) => name.includes('1 MiB'));
  await expect(network.run(run())).rejects.toThrow('Wrong data');
});
