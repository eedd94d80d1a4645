import { createNet } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';
import { createServer } from 'scenelink/server';

declare const store: { getTicket(): Promise<string> };
declare function showSignInButton(): void;
declare function askStoreBackEnd(ticket: string): Promise<{ userId: string; nickname: string } | null>;

const net = createNet({ transport: hybrid({ url: 'http://localhost:2567' }) });

// #region sign-in
net.identity.on('lost', showSignInButton);

if (!net.identity.isSignedIn) {
  // If it fails, the player plays on as a guest.
  await net.identity.signIn(await store.getTicket()).catch(showSignInButton);
}
// #endregion

// #region tokens
await createServer({
  signIn: { issuer: 'https://id.example.com', audience: 'my-game', jwksUrl: 'https://id.example.com/jwks.json' },
});
// #endregion

// #region hook
await createServer({
  async signIn(ticket) {
    const user = await askStoreBackEnd(ticket);
    return user && { issuer: 'my-store', subject: user.userId, name: user.nickname };
  },
});
// #endregion
