import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import puppeteer from 'puppeteer-core';
import { findProgram } from '../find-program.js';

const CHROME_ELSEWHERE = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];

export const CHROMIUM =
  process.env.CHROMIUM ??
  findProgram('chromium', 'chromium-browser', 'google-chrome') ??
  CHROME_ELSEWHERE.find(existsSync);
export const FIREFOX = process.env.FIREFOX ?? findProgram('firefox-esr', 'firefox');

/** Puppeteer's defaults that would keep a hidden tab running as if it were in view. */
const NO_THROTTLING = [
  '--disable-background-timer-throttling',
  '--disable-backgrounding-occluded-windows',
  '--disable-renderer-backgrounding',
];

const LOOPBACK_ONLY = [
  '--allow-loopback-in-peer-connection',
  '--disable-features=WebRtcHideLocalIpsWithMdns',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

function chromiumOptions(namespace, args) {
  // Whoever enters one of our namespaces is root there, and Chromium's sandbox refuses root.
  const isRoot = namespace || process.getuid?.() === 0;
  return {
    pipe: true,
    ignoreDefaultArgs: NO_THROTTLING,
    args: [
      ...(isRoot ? ['--no-sandbox'] : []),
      ...(namespace ? [] : LOOPBACK_ONLY),
      // Pages that Chromium loads for each window's address bar, and a spare process, double the cost of a window.
      '--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess',
      '--disable-background-networking',
      '--disable-component-update',
      '--no-proxy-server',
      '--enable-unsafe-swiftshader',
      ...args,
    ],
  };
}

async function firefoxOptions(namespace, args) {
  if (!namespace) throw new Error('Firefox cannot be kept on loopback without a network namespace.');
  return {
    browser: 'firefox',
    args,
    debuggingPort: await namespace.letOut(),
    extraPrefsFirefox: { 'media.peerconnection.ice.obfuscate_host_addresses': false, 'network.proxy.type': 0 },
  };
}

/** Starts a headless browser inside `namespace`, or held to loopback where there is none. */
export async function launchBrowser({ namespace, firefox = false, args = [] }) {
  const program = firefox ? FIREFOX : CHROMIUM;
  const options = firefox ? await firefoxOptions(namespace, args) : chromiumOptions(namespace, args);
  const launch = (executablePath) => puppeteer.launch({ ...options, executablePath, timeout: 120_000 });
  if (!namespace) return launch(program);

  const folder = mkdtempSync(join(tmpdir(), 'scenelink-browser-'));
  const starter = join(folder, 'start');
  writeFileSync(starter, `#!/bin/sh\nexec ${namespace.enter.join(' ')} '${program}' "$@"\n`, { mode: 0o755 });
  return launch(starter).finally(() => rmSync(folder, { recursive: true }));
}

/** Runs in a page that has no namespace around it, so that ICE never tries an address other than loopback. */
export function keepCandidatesOnLoopback() {
  if (!globalThis.RTCPeerConnection) return;
  const { prototype } = RTCPeerConnection;
  const { addIceCandidate, setRemoteDescription } = prototype;
  const isForeign = (line) => line.includes('candidate:') && line.split(' ')[4] !== '127.0.0.1';
  prototype.addIceCandidate = async function (candidate) {
    if (!isForeign(candidate?.candidate ?? '')) await addIceCandidate.call(this, candidate);
  };
  prototype.setRemoteDescription = function ({ type, sdp }) {
    const lines = sdp.split('\r\n').filter((line) => !isForeign(line));
    return setRemoteDescription.call(this, { type, sdp: lines.join('\r\n') });
  };
}
