import { createNet, type SaveVersion } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';

declare function letPlayerChoose(versions: SaveVersion[]): Promise<SaveVersion>;

const net = createNet({ transport: hybrid({ url: 'http://localhost:2567' }) });

// #region start
const text = await net.saves.readText('slot 1');
const state: { level: number } = text === null ? { level: 1 } : JSON.parse(text);

state.level++;
await net.saves.write('slot 1', JSON.stringify(state));
// #endregion

// #region conflict
net.saves.on('conflict', async (name) => {
  const chosen = await letPlayerChoose(await net.saves.versions(name));
  await net.saves.resolve(name, chosen.data);
});
// #endregion
