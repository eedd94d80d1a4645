import * as v from 'valibot';
import { requireArgument } from '../../core/errors.js';
import type { LobbyInfo } from '../../protocol/hub-messages.js';
import { MAX_LIST_PAGE, MAX_MEMBERS } from '../../protocol/limits.js';
import type { Advert } from '../../protocol/social.js';
import type { SharedTable } from '../cluster.js';
import { byAge, type DirectoryEntry } from '../directory.js';
import type { Hub } from '../hub.js';
import { requireSeat } from '../lobby-requests.js';
import { codeSchema, wholeNumber } from '../schemas.js';
import type { Session } from '../session.js';
import { RATES, createLimiter } from './limits.js';
import { durationSchema, finiteSchema, namedSchema, queueEntries } from './schemas.js';

interface Row {
  readonly code: string;
  readonly queue: string;
  readonly properties: Readonly<Record<string, number>>;
}

/** An advert that may be shown now. */
export interface Offer extends DirectoryEntry {
  readonly properties: Row['properties'];
}

const DEFAULT_TTL_MS = 5 * 60_000;
const DEFAULT_PAGE = 50;
const MAX_TRIED = 1024;

const advertSchema = v.strictObject({
  ...queueEntries,
  properties: namedSchema(finiteSchema),
  ttlMs: v.optional(durationSchema(1), DEFAULT_TTL_MS),
});

const boundSchema = v.optional(v.number());
const rangeSchema = v.pipe(
  v.strictObject({ min: boundSchema, max: boundSchema }),
  v.check(({ min = -Infinity, max = Infinity }) => min <= max, 'Expected a min that is not above the max'),
);

const searchSchema = v.strictObject({
  ...queueEntries,
  ranges: namedSchema(rangeSchema),
  freeSeats: v.optional(wholeNumber(0, MAX_MEMBERS), 1),
  offset: v.optional(wholeNumber(0), 0),
  limit: v.optional(wholeNumber(1, MAX_LIST_PAGE), DEFAULT_PAGE),
});
type Search = v.InferOutput<typeof searchSchema>;

/** Names what must be equal for adverts, searches and tickets to meet. */
export const queueKey = ({ game, version }: Session, { profile, tag }: { profile: string; tag: string }): string =>
  JSON.stringify([game, version, profile, tag]);

/** NaN, which is in no range, where the advert lacks the property. */
export const propertyOf = ({ properties }: Offer, name: string): number =>
  Object.hasOwn(properties, name) ? properties[name]! : NaN;

export const takesStrangers = ({ info }: Offer): boolean => info.joinable && info.freeSeats > 0 && !info.hasPassword;

const isListed = ({ visibility }: LobbyInfo): boolean => visibility === 'public' || visibility === 'invisible';

/** Adverts and searches. An advert adds to a lobby's entry in the directory, and shows only while that is listed. */
export class Adverts {
  /** By code. */
  private readonly table: SharedTable<Row>;
  private readonly ends = new Map<string, number>();

  constructor(private readonly hub: Hub) {
    this.table = hub.cluster.table('adverts');
    const chargeSearch = createLimiter(hub, RATES.searches, 'searches');
    const search = (session: Session, options: Search): Offer[] => {
      chargeSearch(session.id);
      hub.cluster.requireHealthy();
      return this.search(session, options);
    };

    hub.handle('match.advertise', v.object({ code: codeSchema, value: advertSchema }), (session, { code, value }) => {
      const { lobby } = requireSeat(hub, session, code, true);
      requireArgument(
        isListed(lobby.info),
        "An advert shows the lobby's code to everyone. Make the lobby 'public' or 'invisible' first.",
      );
      this.ends.set(code, hub.clock.now() + value.ttlMs);
      this.table.write(code, {
        code,
        queue: queueKey(session, value),
        properties: Object.fromEntries(value.properties),
      });
    });

    hub.handle('match.withdraw', v.object({ code: codeSchema }), (session, { code }) => {
      requireSeat(hub, session, code, true);
      this.remove(code);
    });

    hub.handle('match.search', v.object({ options: searchSchema }), (session, { options }) => {
      const { profile, tag, offset, limit } = options;
      return search(session, options)
        .slice(offset, offset + limit)
        .map(({ info, properties }): Advert => ({ ...info, profile, tag, properties }));
    });

    hub.handle(
      'match.pick',
      v.object({ options: searchSchema, tried: v.pipe(v.array(codeSchema), v.maxLength(MAX_TRIED)) }),
      (session, { options, tried }) => {
        const skipped = new Set(tried);
        return search(session, options).find((offer) => takesStrangers(offer) && !skipped.has(offer.info.code))?.info
          .code;
      },
    );

    hub.on('lobbyclose', ({ state }) => this.remove(state.code));
    hub.on('tick', (now) => this.ends.forEach((endsAt, code) => endsAt <= now && this.remove(code)));
  }

  /** The offers in each of the queues, oldest lobby first. */
  offersIn(queues: Iterable<string>): Map<string, Offer[]> {
    const offers = new Map([...queues].map((queue): [string, Offer[]] => [queue, []]));
    for (const { code, queue, properties } of this.table.values()) {
      const entry = offers.has(queue) && this.hub.lobbies.directory.find(code)[0]?.[1];
      if (entry && isListed(entry.info)) offers.get(queue)!.push({ ...entry, properties });
    }
    for (const list of offers.values()) list.sort(byAge);
    return offers;
  }

  /** For a lobby on this process. */
  isOffered(info: LobbyInfo): boolean {
    return this.ends.has(info.code) && isListed(info);
  }

  private search(session: Session, options: Search): Offer[] {
    const queue = queueKey(session, options);
    const ranges = [...options.ranges];
    const inRanges = (offer: Offer): boolean =>
      ranges.every(([name, { min = -Infinity, max = Infinity }]) => {
        const value = propertyOf(offer, name);
        return value >= min && value <= max;
      });
    return this.offersIn([queue])
      .get(queue)!
      .filter(({ info }) => options.freeSeats === 0 || (info.joinable && info.freeSeats >= options.freeSeats))
      .filter(inRanges);
  }

  private remove(code: string): void {
    if (this.ends.delete(code)) this.table.write(code, null);
  }
}
