import type { ServiceContext } from '../service-context.js';
import { Friends } from './friends.js';
import { Matchmaking } from './matchmaking.js';

export function createSocialServices(context: ServiceContext): { friends: Friends; matchmaking: Matchmaking } {
  return { friends: new Friends(context), matchmaking: new Matchmaking(context) };
}
