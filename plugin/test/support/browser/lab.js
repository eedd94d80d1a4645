import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../bundle.js';
import { until } from '../until.js';
import { keepCandidatesOnLoopback, launchBrowser } from './launch.js';
import { NAMESPACE_FAULT } from './namespace.js';
import { createNetwork } from './network.js';
import { serveSite } from './site.js';
import { recordPeerConnections } from './webrtc-probe.js';

/**
 * Real browsers in a private network that nothing can leave. Servers stay in the test's own process or network, on
 * 127.0.0.1, and the browsers reach those ports that are exposed to them.
 */
export class Lab {
  /** Uncaught errors and rejections of all pages. A test that expects one takes it out. */
  pageErrors = [];
  /** The private network, where the machine has namespaces. */
  network;
  exposed = new Map();
  browsers = [];
  sites = [];
  contexts = new Set();
  isStarted = false;

  async start() {
    if (!NAMESPACE_FAULT) this.network = await createNetwork();
    else if (process.env.CI) throw new Error(`In CI, browsers run only in a network namespace: ${NAMESPACE_FAULT}`);
    else process.stderr.write(`Browsers are held to loopback, for want of network namespaces: ${NAMESPACE_FAULT}\n`);
    this.isStarted = true;
    return this;
  }

  /** Lets browsers reach a server on 127.0.0.1, given by its URL or port. */
  async expose(server) {
    const port = typeof server === 'number' ? server : Number(new URL(server).port);
    if (!this.exposed.has(port)) this.exposed.set(port, this.network?.internet.letIn(port));
    await this.exposed.get(port);
  }

  /** Serves `{ script | source, html?, folder?, ...esbuildOptions }` until the lab closes, and returns the URL. */
  async serve(options) {
    const site = await serveSite(options);
    this.sites.push(site);
    return site.url;
  }

  /** Starts a further browser: `{ firefox?, home?, args? }`. `open` starts a Chromium by itself. */
  async launch({ home, ...options } = {}) {
    // Jest runs a suite's other hooks even when the one that starts the lab has failed.
    if (!this.isStarted) throw new Error('The lab has not started, so there is no private network for a browser.');
    const browser = await launchBrowser({ ...options, namespace: home ?? this.network?.internet });
    this.browsers.push(browser);
    return browser;
  }

  /**
   * Opens a Puppeteer page in a window of its own, as a new device with empty storage.
   * - `beside`: a page whose storage the new one shares, as a second tab does.
   * - `before`: a function, or several, to run in the page ahead of its scripts.
   * - `browser`: one from `launch`. `viewport`: as Puppeteer takes it.
   */
  async open(url, { beside, before, browser, viewport } = {}) {
    await this.expose(url);
    const context = beside?.browserContext() ?? (await this.createContext(browser));
    const page = await context.newPage({ type: 'window' });
    page.on('pageerror', (error) => this.pageErrors.push(error));
    if (process.env.PAGE_LOG) page.on('console', (message) => process.stderr.write(`[page] ${message.text()}\n`));
    if (viewport) await page.setViewport(viewport);
    if (!this.network) {
      // Chromium offers its loopback address only to a page that may use the microphone.
      await context.overridePermissions(new URL(url).origin, ['microphone']);
      await page.evaluateOnNewDocument(keepCandidatesOnLoopback);
    }
    await page.evaluateOnNewDocument(recordPeerConnections);
    for (const script of [before ?? []].flat()) await page.evaluateOnNewDocument(script);
    await page.goto(url, { timeout: 90_000 });
    return page;
  }

  async createContext(browser) {
    const context = await (browser ?? (await (this.chromium ??= this.launch()))).createBrowserContext();
    this.contexts.add(context);
    return context;
  }

  /** Covers a page with another tab, so that its frames stop and its timers slow down. `bringToFront` undoes it. */
  async hide(page) {
    await page.evaluate(() => void window.open('about:blank', '_blank', 'noopener'));
    await until(() => page.evaluate(() => document.hidden), 'the tab to be hidden');
  }

  /** Saves a picture under .build/screenshots, and returns its path. */
  async screenshot(page, name) {
    const folder = join(ROOT, '.build', 'screenshots');
    const path = join(folder, `${name}.png`);
    mkdirSync(folder, { recursive: true });
    await page.screenshot({ path });
    return path;
  }

  /** Closes every page, and throws if one of them had an uncaught error. */
  async closePages() {
    const errors = this.pageErrors.splice(0);
    const open = [...this.contexts].filter((context) => !context.closed && context.browser().connected);
    this.contexts.clear();
    await Promise.all(open.map((context) => context.close()));
    errors.push(...this.pageErrors.splice(0));
    if (errors.length > 0)
      throw new Error(`Uncaught in a page:\n${errors.map((error) => error?.stack ?? error).join('\n')}`);
  }

  async close() {
    await Promise.allSettled(this.browsers.map((browser) => browser.close()));
    for (const site of this.sites) site.close();
    await this.network?.close();
  }
}
