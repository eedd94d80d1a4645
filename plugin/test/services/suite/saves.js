import { record } from '../../support/players.js';
import { AWKWARD_TEXTS } from './texts.js';

const MIB = 1024 * 1024;
const textOf = (bytes) => new TextDecoder().decode(bytes);

export function savesSuite(world) {
  const { run, player, refusal } = world;
  const store = async ({ saves }, name, data) => (await run(saves.write(name, data)), run(saves.sync()));

  test('bytes, text and an empty file outlast a reload, and a removed file stays removed', async () => {
    const net = player();
    const bytes = Uint8Array.of(0, 255, 128);
    const writes = [
      ['bytes', bytes],
      ['text', 'old'],
      ['text', 'Zoë'],
      ['empty', ''],
      ['gone', 'x'],
    ];
    await run(Promise.all([...writes.map((args) => net.saves.write(...args)), net.saves.remove('gone')]));
    bytes.fill(1);
    const { saves } = await world.reload(net);
    expect([...(await run(saves.read('bytes')))]).toEqual([0, 255, 128]);
    expect(await run(Promise.all(['text', 'empty', 'gone'].map((name) => saves.readText(name))))).toEqual([
      'Zoë',
      '',
      null,
    ]);
    await run(saves.sync());
    expect(await run(saves.list())).toMatchObject([
      { name: 'bytes', size: 3, conflict: false, synced: Boolean(world.hasServer) },
      { name: 'empty', size: 0 },
      { name: 'text', size: 4 },
    ]);
  });

  test('file names stay text, and both spellings of an accent name one file', async () => {
    const net = player();
    const names = [...AWKWARD_TEXTS, 'nul\0', 'Slot', 'slot'];
    for (const name of names) await store(net, name, `in ${name}`);
    await store(net, 'cafe\u0301', 'in café');
    const reader = world.hasServer ? player() : await world.reload(net);
    if (world.hasServer) for (const each of [net, reader]) await run(each.identity.signIn(await world.ticket('ada')));
    expect((await run(reader.saves.list())).map(({ name }) => name)).toEqual([...names, 'café'].sort());
    for (const name of [...names, 'café']) expect(await run(reader.saves.readText(name))).toBe(`in ${name}`);
  });

  test.each([
    ['an oversized file', 'too-large', ['slot', new Uint8Array(MIB + 1)]],
    ['an object', 'invalid-argument', ['slot', { level: 1 }]],
    ['null', 'invalid-argument', ['slot', null]],
    ['an empty name', 'invalid-argument', ['', 'x']],
    ['a long name', 'invalid-argument', ['x'.repeat(129), 'x']],
    ['half a character in a name', 'invalid-argument', ['\ud83d', 'x']],
  ])('%s is refused with %s, and changes nothing', async (_, code, args) => {
    const net = player();
    await store(net, 'slot', 'kept');
    expect(await refusal(() => net.saves.write(...args))).toBe(code);
    expect(await run(net.saves.list())).toMatchObject([{ name: 'slot' }]);
    expect(await run(net.saves.readText('slot'))).toBe('kept');
  });

  test('the quota refuses one byte too many, and a removal makes room', async () => {
    const net = player();
    for (let index = 0; index < 16; index++) await store(net, `file ${index}`, new Uint8Array(MIB));
    expect(await refusal(() => net.saves.write('more', 'x'))).toBe('quota-exceeded');
    await run(net.saves.remove('file 0'));
    await store(net, 'more', 'x');
    expect(await run(net.saves.list())).toHaveLength(16);
  });

  if (!world.hasServer) return;

  async function twoDevices() {
    const devices = [player(), player()];
    for (const net of devices) await run(net.identity.signIn(await world.ticket('ada')));
    await store(devices[0], 'slot', 'start');
    expect(await run(devices[1].saves.readText('slot'))).toBe('start');
    return devices;
  }

  test('a write and a removal reach another device', async () => {
    const [home, work] = await twoDevices();
    const events = record(home.saves, 'change', 'conflict');
    await store(work, 'slot', 'later');
    await run(home.saves.sync());
    expect(await run(home.saves.readText('slot'))).toBe('later');
    await run(work.saves.remove('slot'));
    for (const { saves } of [work, home]) await run(saves.sync());
    expect(await run(home.saves.list())).toEqual([]);
    expect(events).toEqual([
      ['change', 'slot'],
      ['change', 'slot'],
    ]);
  });

  test('a conflict keeps both versions until the game chooses', async () => {
    const [home, work] = await twoDevices();
    const events = record(work.saves, 'conflict');
    await store(home, 'slot', 'forest');
    await store(work, 'slot', 'desert');
    expect(events).toEqual([['conflict', 'slot']]);
    await store(work, 'slot', 'oasis');
    expect(await run(work.saves.list())).toMatchObject([{ conflict: true }]);
    const versions = await run(work.saves.versions('slot'));
    expect(versions.map(({ data, local }) => [textOf(data), local])).toEqual([
      ['oasis', true],
      ['forest', false],
    ]);

    await run(work.saves.resolve('slot', 'both'));
    for (const { saves } of [work, home]) {
      expect((await run(saves.versions('slot'))).map(({ data }) => textOf(data))).toEqual(['both']);
    }
  });

  test('a removal spares a version that its device has not seen', async () => {
    const [home, work] = await twoDevices();
    await store(home, 'slot', 'newer');
    await run(work.saves.remove('slot'));
    await run(work.saves.sync());
    expect(await run(work.saves.readText('slot'))).toBe('newer');
  });

  test('a share id gives the latest version of that one file, until it is withdrawn', async () => {
    const [ada, bob] = [player(), player()];
    await store(ada, 'map', 'first');
    const id = await run(ada.saves.share('map'));
    await store(ada, 'map', 'second');
    await store(ada, 'diary', 'private');
    expect(textOf(await run(bob.saves.readShared(` ${id.toUpperCase()}\n`)))).toBe('second');
    await run(ada.saves.unshare('map'));
    expect(await refusal(() => bob.saves.readShared(id))).toBe('save-not-found');

    const again = await run(ada.saves.share('map'));
    await run(ada.saves.remove('map'));
    await run(ada.saves.sync());
    await store(ada, 'map', 'a new file');
    expect(await refusal(() => bob.saves.readShared(again))).toBe('save-not-found');
    expect(await refusal(() => ada.saves.share('absent'))).toBe('save-not-found');
  });
}
