import { setTimeout as pause } from 'node:timers/promises';
import { describeInBrowser } from '../support/browser/index.js';
import { eventsOf, expectNumbers, expectPlay, TRANSPORTS, untilRoutes, usePlayers } from './players.js';

const HIDDEN_MS = 90_000;

describeInBrowser("the host's tab is hidden", (lab) => {
  const players = usePlayers(lab);

  // Both transports share one wait.
  test(
    'for 90 s nobody leaves, the owner stays and the star still forwards',
    async () => {
      // Chromium's harshest throttling starts after five minutes unless told otherwise.
      const args = ['--enable-features=IntensiveWakeUpThrottling:grace_period_seconds/10'];
      const browser = await lab.launch({ args });
      const stars = [];
      for (const transport of TRANSPORTS) stars.push(await players.gather(transport, [{ browser }, {}, {}]));
      for (const [host, sender] of stars) {
        await untilRoutes([host], 'direct');
        await lab.hide(host);
        await sender.evaluate(() => window.startStream());
      }
      await pause(HIDDEN_MS);

      for (const [host, sender, listener] of stars) {
        const total = await sender.evaluate(() => window.stopStream());
        await expectNumbers(listener, sender, total);
        await expectPlay([sender, listener]);
        expect(await host.evaluate(() => document.hidden)).toBe(true);
        expect(await listener.evaluate((id) => window.lobby.connections.get(id).forwardedBy, sender.id)).toBe(host.id);
        for (const page of [host, sender, listener])
          expect(await eventsOf(page, 'memberleave', 'ownerchange', 'close')).toEqual([]);
        await host.bringToFront();
        await expectPlay([host, sender, listener]);
      }
    },
    HIDDEN_MS + 210_000,
  );
});
