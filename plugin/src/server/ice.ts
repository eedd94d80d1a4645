import { createHmac } from 'node:crypto';
import type { IceServer } from '../protocol/transport.js';
import type { Settings } from './settings.js';

/** STUN, and TURN with a credential that expires, in the form of coturn's `use-auth-secret`. */
export function iceServersFor({ stun, turn, turnSecret, turnSeconds }: Settings, playerId: string): IceServer[] {
  const servers: IceServer[] = stun.length > 0 ? [{ urls: stun }] : [];
  if (turn.length === 0 || !turnSecret) return servers;
  const username = `${Math.floor(Date.now() / 1000) + turnSeconds}:${playerId}`;
  return [
    ...servers,
    { urls: turn, username, credential: createHmac('sha1', turnSecret).update(username).digest('base64') },
  ];
}
