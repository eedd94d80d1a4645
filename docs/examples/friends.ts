import { createNet, type Friend, type Invitation } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';

declare function ask(question: string): Promise<boolean>;
declare function drawFriend(friend: Friend): void;

const net = createNet({ transport: hybrid({ url: 'http://localhost:2567' }), name: 'Ada' });

// #region start
net.friends.on('change', (friend) => drawFriend(friend));

net.friends.on('request', async ({ playerId, name }) => {
  if (await ask(`Be friends with ${name}?`)) await net.friends.accept(playerId);
  else await net.friends.remove(playerId);
});

await net.friends.setPresence({ status: 'In the menu' });
// #endregion

// #region invite
const lobby = await net.lobbies.create({ visibility: 'private' });
for (const friend of await net.friends.list()) {
  if (friend.online) await net.friends.invite(friend.playerId, lobby);
}

// In the friend's game:
net.friends.on('invite', async (invitation: Invitation) => {
  if (await ask(`Join ${invitation.name}?`)) await net.friends.join(invitation);
});
// #endregion

// #region join
const playing = (await net.friends.list()).find((friend) => friend.lobby?.joinable);
if (playing) await net.friends.join(playing);
// #endregion
