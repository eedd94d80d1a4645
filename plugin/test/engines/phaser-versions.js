import { describeInBrowser } from '../support/browser/index.js';

/** Each supported Phaser, and the name under which it is installed. */
export const PHASERS = [
  ['4', 'phaser'],
  ['3.90', 'phaser3'],
];

/**
 * A suite that runs on each Phaser. Its body gets `inPage(scenario, ...args)`, which calls `scenario` in a page
 * with what pages/phaser-rig.js offers, and fails if a game there reports an error.
 */
export function describeOnEachPhaser(title, body) {
  describeInBrowser(title, (lab) => {
    describe.each(PHASERS)('on Phaser %s', (version, phaser) => {
      let page;
      beforeAll(async () => {
        const script = new URL('pages/phaser-rig.js', import.meta.url);
        page = await lab.open(await lab.serve({ script, alias: { phaser } }));
        // Loading Phaser takes longer than any scenario, so the page is kept from test to test.
        lab.contexts.delete(page.browserContext());
      });
      afterAll(() => page?.browserContext().close());
      body(async (scenario, ...args) => {
        const run = await page.evaluate(`runScenario(${scenario}, ...${JSON.stringify(args)})`);
        expect(run).toMatchObject({ version: expect.stringMatching(`^${version}\\.`), errors: [] });
        return run.result;
      });
    });
  });
}

/** Matches a list of numbers, each to `digits` decimals. */
export const near = (values, digits = 1) => values.map((value) => expect.closeTo(value, digits));
