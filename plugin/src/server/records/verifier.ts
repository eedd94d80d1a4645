import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { createRemoteJWKSet, decodeJwt, errors, jwtVerify, type JWTVerifyGetKey } from 'jose';
import * as v from 'valibot';
import { NetError } from '../../core/errors.js';
import { parseSetting } from '../../hub/records/definitions.js';
import type { VerifiedAccount, VerifyTicket } from '../../hub/services.js';

/** One issuer of JSON Web Tokens. Give exactly one of `secret`, `publicKey` and `jwksUrl`. */
export interface JwtIssuer {
  /** What a token's `iss` must be. */
  readonly issuer: string;
  /** What a token's `aud` must hold, so that a token made for another app is refused. */
  readonly audience: string;
  /** A shared secret of at least 32 characters, for the HMAC algorithms. */
  readonly secret?: string;
  /** A public key or certificate as PEM text, or a JSON Web Key. */
  readonly publicKey?: string | Readonly<Record<string, unknown>>;
  /** Where the issuer publishes its keys. It must be HTTPS, unless it is on loopback. */
  readonly jwksUrl?: string;
  /** Narrows the algorithms that the key allows. */
  readonly algorithms?: readonly string[];
  /** The claim that holds the player's name: `name` by default. */
  readonly nameClaim?: string;
}

/** How a server checks sign-in tickets: as tokens of one or more issuers, or with a hook of the operator's. */
export type SignInOptions = JwtIssuer | readonly JwtIssuer[] | VerifyTicket;

const HMAC = ['HS256', 'HS384', 'HS512'];
const SIGNATURES = ['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits)).concat('EdDSA');
const CLOCK_TOLERANCE_S = 60;

const filled = v.pipe(v.string('Expected text'), v.minLength(1, 'Expected text that is not empty'));
// The messages are fixed because valibot's own would quote the value, which may be a secret.
const issuerSchema = v.strictObject(
  {
    issuer: filled,
    audience: filled,
    secret: v.optional(v.pipe(filled, v.minLength(32, 'Expected at least 32 characters'))),
    publicKey: v.optional(v.union([filled, v.looseObject({})], 'Expected PEM text or a JSON Web Key')),
    jwksUrl: v.optional(filled),
    algorithms: v.optional(v.pipe(v.array(v.picklist([...HMAC, ...SIGNATURES])), v.minLength(1))),
    nameClaim: v.optional(filled, 'name'),
  },
  'Expected an object with issuer, audience and a key',
);

const badSetting = (path: string, problem: string): NetError =>
  new NetError('invalid-argument', `${path}: ${problem}.`);
const refusal = (reason: string): NetError => new NetError('sign-in-failed', `The ticket was refused: ${reason}.`);

function readPublicKey(given: string | object, path: string): KeyObject {
  try {
    // A key that went through an environment variable often has its line breaks spelled out.
    if (typeof given === 'string') return createPublicKey(given.trim().replaceAll('\\n', '\n'));
    return createPublicKey({ key: given as JsonWebKey, format: 'jwk' });
  } catch {
    throw badSetting(path, 'Expected a public key, as PEM text or a JSON Web Key');
  }
}

function remoteKeys(address: string, path: string): JWTVerifyGetKey {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const isLoopback = url?.protocol === 'http:' && ['localhost', '127.0.0.1', '[::1]'].includes(url.hostname);
  if (!url || !(url.protocol === 'https:' || isLoopback)) throw badSetting(path, 'Expected an https:// URL');
  const keys = createRemoteJWKSet(url);
  return (header, token) =>
    keys(header, token).catch((cause: unknown) => {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      throw new NetError('service-unavailable', "The server cannot fetch the issuer's keys. Try again shortly.", {
        cause,
      });
    });
}

function createIssuer(
  given: unknown,
  path: string,
): { issuer: string; verify(ticket: string): Promise<VerifiedAccount> } {
  const { issuer, audience, secret, publicKey, jwksUrl, nameClaim, ...rest } = parseSetting(issuerSchema, given, path);
  if ([secret, publicKey, jwksUrl].filter(Boolean).length !== 1) {
    throw badSetting(path, 'Give exactly one of secret, publicKey and jwksUrl');
  }
  const allowed = secret ? HMAC : SIGNATURES;
  const { algorithms = allowed } = rest;
  const misfit = algorithms.find((algorithm) => !allowed.includes(algorithm));
  if (misfit) throw badSetting(`${path}.algorithms`, `${misfit} does not go with this kind of key`);
  const key = secret ? new TextEncoder().encode(secret) : publicKey && readPublicKey(publicKey, `${path}.publicKey`);
  const getKey: JWTVerifyGetKey = key ? () => key : remoteKeys(jwksUrl!, `${path}.jwksUrl`);
  const checks = { issuer, audience, algorithms, requiredClaims: ['sub', 'exp'], clockTolerance: CLOCK_TOLERANCE_S };
  return {
    issuer,
    async verify(ticket) {
      const { payload } = await jwtVerify(ticket, getKey, checks);
      const name = payload[nameClaim];
      const subject = Number.isSafeInteger(payload.sub) ? String(payload.sub) : payload.sub;
      if (typeof subject !== 'string') throw refusal('its "sub" claim is not text');
      return { issuer, subject, name: typeof name === 'string' ? name : undefined };
    },
  };
}

/** Throws `invalid-argument`, naming the key at fault, for options that cannot work. */
export function createVerifier(options: SignInOptions): VerifyTicket {
  if (typeof options === 'function') return options;
  const issuers = Array.isArray(options)
    ? options.map((given, index) => createIssuer(given, `signIn.${index}`))
    : [createIssuer(options, 'signIn')];

  return async (given) => {
    const ticket = given.replace(/^Bearer\s+/i, '');
    let failure = refusal('its issuer is not one that this server trusts');
    let claimed: string | undefined;
    try {
      claimed = decodeJwt(ticket).iss;
    } catch {
      throw refusal('it is not a JSON Web Token');
    }
    // An issuer may be listed twice while it changes its key.
    for (const candidate of issuers.filter(({ issuer }) => issuer === claimed)) {
      try {
        return await candidate.verify(ticket);
      } catch (error) {
        if (error instanceof NetError) failure = error;
        else if (error instanceof errors.JWTExpired) failure = refusal('it has expired');
        else failure = refusal(error instanceof errors.JOSEError ? error.message : 'it does not fit the key');
      }
    }
    throw failure;
  };
}
