import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  LAN_ADDRESS,
  NEEDS,
  PUBLIC_ADDRESSES,
  bundleForBrowser,
  describeInBrowser,
  untilInPage,
  webrtcLinks,
} from '../support/browser/index.js';
import { ROOT } from '../support/bundle.js';
import { findProgram } from '../support/find-program.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { REDIS, startRedis } from '../support/redis.js';
import { temporaryFolder } from '../support/server.js';
import { until } from '../support/until.js';
import { useScene } from './scene.js';

// The tutorial's files run as they stand, in a private network, but for their paths, secret and upstream ports.

const SITE = 'https://play.example.com';
const TURN_SECRET = 'shared-by-coturn-and-the-server';
const PROGRAMS = { nginx: findProgram('nginx'), OpenSSL: findProgram('openssl') };
const needs = { ...NEEDS.nftables, ...NEEDS.coturn, ...PROGRAMS, ...REDIS, ...POSTGRES };

const example = (name) => readFileSync(join(ROOT, 'docs/examples/deploy', name), 'utf8');

describeInBrowser(
  'the deployment tutorial',
  (lab) => {
    const scene = useScene();
    const browsers = {};
    let folder, coturn;
    const at = (name) => join(folder.path, name);
    const write = (name, text) => (writeFileSync(at(name), text), at(name));
    const relocate = (text) => text.replace(/\/(etc|var)\/\S+\//g, `${folder.path}/`);

    async function startDaemon(port, ...command) {
      const { enter, run } = lab.network.internet;
      const child = spawn(enter[0], [...enter.slice(1), ...command], { stdio: ['ignore', 'ignore', 'pipe'] });
      let errors = '';
      child.stderr.on('data', (text) => (errors += text));
      await until(() => child.exitCode !== null || run(`ss -Hlnt sport = :${port}`), `${command[0]} to listen`);
      if (child.exitCode !== null) throw new Error(`${command[0]} did not start:\n${errors}`);
      return { close: async () => child.kill('SIGKILL') && once(child, 'exit') };
    }

    async function startNginx(servers) {
      let site = relocate(example('nginx.conf'));
      if (servers.length > 1) site = site.replaceAll('#2 ', '');
      site = site.replace(/:(256[78])\b/g, (_, port) => `:${(servers[port - 2567] ?? servers[0]).port}`);
      const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path .;`);
      const config = `daemon off; master_process off; user root; pid nginx.pid; events {}
        http { access_log off; ${temporary.join(' ')}\n${site}}`;
      for (const { url } of servers) await lab.expose(url);
      const args = ['-p', folder.path, '-e', at('error.log'), '-c', write('nginx.conf', config)];
      scene.keep(await startDaemon(443, PROGRAMS.nginx, ...args));
    }

    function startServer(more) {
      const { data: _, ...config } = JSON.parse(example('server.json'));
      const env = { SCENELINK_TURN_SECRET: TURN_SECRET };
      return scene.child({ ...config, static: folder.path, logLevel: 'debug', ...more }, { env });
    }

    /** Two homes meet in a lobby and play. Resolves with their WebRTC links. */
    async function play(how, ...homes) {
      const pages = [];
      let code;
      for (const home of homes) {
        const page = await lab.open(`${SITE}/#${how}`, { browser: browsers[home] });
        code = await page.evaluate((given) => window.enter(given), code);
        pages.push(page);
      }
      const links = [];
      for (const page of pages) links.push(await until(async () => (await webrtcLinks(page))[0], 'WebRTC', 60_000));
      await pages[1].evaluate(() => window.lobby.p2p.broadcast(Uint8Array.of(7)));
      await untilInPage(pages[0], () => window.heard === 7);
      return { pages, links };
    }

    beforeAll(async () => {
      // nginx is inside the lab already.
      lab.exposed.set(Number(new URL(SITE).port), undefined);
      folder = temporaryFolder();
      write(
        'index.html',
        '<!doctype html><link rel="icon" href="data:,"><script type="module" src="page.js"></script>',
      );
      write('page.js', await bundleForBrowser({ script: new URL('deploy-page.js', import.meta.url) }));
      const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=play.example.com -keyout privkey.pem';
      execFileSync(PROGRAMS.OpenSSL, `${request} -out fullchain.pem`.split(' '), { cwd: folder.path, stdio: 'ignore' });

      const config = relocate(example('turnserver.conf')).replace('THE_TURN_SECRET', TURN_SECRET);
      const files = ['--log-file=stdout', `--pidfile=${at('turn.pid')}`, `--userdb=${at('users')}`];
      coturn = await startDaemon(5349, NEEDS.coturn.coturn, '-c', write('turnserver.conf', config), ...files);

      const args = [
        '--ignore-certificate-errors',
        `--host-resolver-rules=MAP play.example.com* ${PUBLIC_ADDRESSES[0]}`,
      ];
      for (const kind of ['open', 'cone', 'no-udp']) {
        browsers[kind] = await lab.launch({ home: await lab.network.addHome(kind), args });
      }
    }, 300_000);
    afterAll(async () => {
      await coturn?.close();
      folder.remove();
    });

    test('with a server, homes play through nginx and coturn, and each counts under its own address', async () => {
      const server = await startServer();
      await startNginx([server]);
      const { pages, links } = await play('withServer', 'cone', 'no-udp');
      expect(links.map(({ direct }) => direct)).toEqual([false, false]);
      expect(server.process.stderr).toMatch(/"address":"198\.51\.100\.12"[^]*"address":"198\.51\.100\.13"/);
      expect(await pages[0].evaluate(async () => (await fetch('/metrics')).status)).toBe(403);

      await lab.closePages();
      const log = await until(() => readFileSync(at('scenelink.log'), 'utf8').match(/.*peerjs.*/));
      expect(log[0]).toMatch(/GET \/peerjs\/peerjs 101$/);
    });

    test('TURN over TLS alone is enough', async () => {
      const turn = JSON.parse(example('server.json')).turn.filter((url) => url.startsWith('turns:'));
      await startNginx([await startServer({ turn })]);
      const { links } = await play('withServer', 'cone', 'no-udp');
      expect(links[1].local.relayProtocol).toBe('tls');
    });

    test('two processes share the one proxy, each under a path of its own', async () => {
      const [redis, postgres] = (await Promise.all([startRedis(), startPostgres()])).map(scene.keep);
      const shared = { redis: redis.url, database: postgres.url };
      const servers = await Promise.all(
        ['p1', 'p2'].map((path) => startServer({ ...shared, publicUrl: `${SITE}/${path}` })),
      );
      await startNginx(servers);
      const { pages, links } = await play('withServer', 'cone', 'open');
      expect(links.map(({ direct }) => direct)).toEqual([true, true]);

      const isHome = (await servers[0].metric('scenelink_lobbies')) === 1;
      const [home, other] = isHome ? servers : servers.reverse();
      void home.kill('SIGTERM');
      await until(async () => (await other.metric('scenelink_other_processes')) === 0);
      await pages[1].evaluate((code) => window.enter(code), await pages[0].evaluate(() => window.enter()));
      expect(await other.metric('scenelink_lobbies')).toBe(1);
    });

    test('without a server, homes play from a static site and a stock PeerServer', async () => {
      const files = await startServer();
      await startNginx([files]);
      const tls = ['--sslkey', at('privkey.pem'), '--sslcert', at('fullchain.pem')];
      const peerServer = join(ROOT, 'node_modules/.bin/peerjs');
      scene.keep(await startDaemon(9000, process.execPath, peerServer, '--port', '9000', ...tls));
      const { links } = await play('withoutServer', 'cone', 'open');
      expect(links.map(({ direct }) => direct)).toEqual([true, true]);
      expect(files.process.stderr).not.toContain('A client connected');
    });

    test('coturn refuses a wrong secret and a private destination', async () => {
      const [program, ...enter] = lab.network.internet.enter;
      const relay = (secret, ...args) =>
        new Promise((resolve) => {
          const words = ['turnutils_uclient', '-W', secret, '-n', '1', '-c', ...args, PUBLIC_ADDRESSES[0]];
          execFile(program, [...enter, ...words], { timeout: 60_000 }, (_, out, errors) => resolve(out + errors));
        });
      expect(await relay(TURN_SECRET, '-y')).toMatch(/Total lost packets 0 /);
      expect(await relay('a-wrong-secret', '-y')).toMatch(/Cannot complete Allocation/);
      expect(await relay(TURN_SECRET, '-e', LAN_ADDRESS)).toMatch(/Forbidden IP/);
    });
  },
  needs,
);
