import { createNet, type Definitions } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';
import { hybrid } from 'scenelink/hybrid';

declare const url: string;
declare const winner: { playerId: string };
declare const sdk: { setStat(name: string, value: number): void; activate(id: string): void; commit(): Promise<void> };

// #region start
const definitions: Definitions = {
  stats: {
    kills: { type: 'int', incrementOnly: true },
    pace: { type: 'rate', window: 600 },
    rating: { type: 'int', default: 1000, trusted: true },
  },
};
const net = createNet({ transport: hybrid({ url }), definitions });

net.stats.add('kills');
net.stats.addRate('pace', 12, 90); // 12 things in 90 seconds
console.log(net.stats.get('kills'));
// #endregion

// #region trusted
const host = createNet({ transport: colyseus({ url }), serverKey: process.env.SCENELINK_SERVER_KEY });
await host.stats.addFor(winner.playerId, 'rating', 25);
// #endregion

// #region provider
createNet({
  definitions,
  provider: {
    setStat: (name, value) => sdk.setStat(name, value),
    unlockAchievement: (id) => sdk.activate(id),
    store: () => sdk.commit(),
  },
});
// #endregion

// #region realm
createNet({ transport: { ...hybrid({ url: 'https://new.example.com' }), realm: 'old.example.com' } });
// #endregion
