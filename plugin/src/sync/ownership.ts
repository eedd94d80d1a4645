import { malformed } from '../core/bytes.js';
import { callGuarded } from '../core/emitter.js';
import { NetError, describeError } from '../core/errors.js';
import type { Value } from '../core/values.js';
import { Curve } from './curve.js';
import { TENANTS, isCount, isText } from './layout.js';
import { ANNOUNCE, DENY, DESPAWN, MESSAGE, OFFER, REQUEST, TEXT, TRANSFER, WITHDRAW, type Op } from './ops.js';
import { around } from './page.js';
import { EntityRecord, LATEST } from './record.js';
import { MAX_ENTITIES } from './roster.js';
import type { Session } from './session.js';
import type { Description, Source } from './source.js';
import { Timeline } from './timeline.js';
import type { DespawnReason } from './types.js';
import type { Viewer } from './viewer.js';

/** The host's take-over outranks every hand-over that the member who left may have made unseen. */
const TAKE_OVER_TERMS = 1024;
/** How long a named owner may be silent before it is offered the entity, and before the entity is given up. */
const OFFER_MS = 1000;
const SILENCE_MS = 5000;
const TIMEOUT_MS = 10_000;
/** How long a new host takes other members' word for the host's entities. */
const INHERIT_MS = 30_000;

interface Pending {
  readonly slot: number;
  readonly deadline: number;
  readonly promise: Promise<void>;
  settle(error?: NetError): void;
}

/**
 * Who owns what. An entity's owner is the only judge of its next owner, so two claims have one winner, and only
 * the member believed to own it is listened to. Each change raises its term.
 */
export class Ownership {
  /** Operations of a later term than is known here: they wait for the hand-over that explains them. */
  private held: { op: Op; from: Source; deadline: number }[] = [];
  private hasChanged = false;
  /** Entities whose new owner has not spoken yet. */
  private readonly awaited = new Map<EntityRecord, { since: number; mayOffer: boolean }>();
  /** This member's transfers and requests. */
  private readonly pending = new Map<EntityRecord, Pending>();
  private hostSince = 0;

  constructor(private readonly session: Session) {}

  despawn(record: EntityRecord, reason: DespawnReason = 'despawned', isDestroyed = false): void {
    const { sender, roster } = this.session;
    const { width, pose } = record.layout;
    const hasState = width > pose + 1;
    if (!isDestroyed && (sender.messages.has(record) || (record.isAnnounced && hasState))) sender.settle(record);
    else if (record.isAnnounced) sender.publishMessages(record);
    if (record.isAnnounced || record.term > 0 || record.unseenBy || record.isKeyed) {
      const values = record.isAnnounced && hasState ? [...record.values] : [];
      sender.publish(record, DESPAWN, values, reason === 'owner-left' || undefined, record.survives);
    }
    roster.remove(record, reason, isDestroyed);
  }

  transfer(record: EntityRecord, memberId: string): Promise<void> | void {
    const slot = this.session.slotOf(memberId);
    if (slot === record.owner) return;
    if (record.layout.hostOwned) throw hostOnly(record);
    this.give(record, slot);
    return this.expect(record, slot);
  }

  request(record: EntityRecord): Promise<void> | void {
    const { session } = this;
    if (record.mine) return;
    if (record.layout.hostOwned) throw hostOnly(record);
    const pending = this.pending.get(record);
    if (pending?.slot === session.self) return pending.promise;
    const owner = session.viewers.get(record.owner);
    if (!owner) throw denied(record);
    this.sendNow(owner, session.sender.op(REQUEST, record));
    return this.expect(record, session.self);
  }

  /** Tells a newcomer which level objects are gone. If the newcomer is the host, the others do. */
  greet(viewer: Viewer): void {
    const { roster, sender, isHost, host, self } = this.session;
    const type = isHost ? DESPAWN : viewer.slot === host && host > self && OFFER;
    if (type) for (const id of roster.gone) viewer.outbox.push(sender.op(type, { id, term: 0 }));
    this.hasChanged = true;
  }

  /** A fault in one operation must not stop those behind it. */
  receive(op: Op, from: Source, deadline = this.session.now() + TIMEOUT_MS): void {
    try {
      if (!this.apply(op, from) && this.held.length < MAX_ENTITIES) this.held.push({ op, from, deadline });
    } catch (error) {
      this.session.port.runtime.log('warn', describeError(error));
    }
  }

  /** Tries the held operations again if an owner has changed. */
  retry(): void {
    while (this.hasChanged) {
      this.hasChanged = false;
      for (const { op, from, deadline } of this.held.splice(0)) {
        if (this.session.sources.has(from.slot)) this.receive(op, from, deadline);
      }
    }
  }

  /** Now and then: ends what has waited too long. */
  expire(now: number): void {
    const { session } = this;
    if (this.held.length > 0) this.held = this.held.filter(({ deadline }) => deadline > now);
    for (const [record, { deadline }] of this.pending) {
      if (now > deadline) this.settle(record, new NetError('timeout', `No answer came about the entity ${record.id}.`));
    }
    for (const [record, wait] of this.awaited) {
      const owner = session.viewers.get(record.owner);
      if (!owner || !session.port.quality(owner.slot).reachable) {
        wait.since = now - (owner ? 0 : OFFER_MS);
      } else if (wait.mayOffer && now - wait.since >= OFFER_MS) {
        // A host that has only just come, or has reloaded, does not know what it inherits.
        wait.mayOffer = false;
        owner.outbox.push(session.sender.describe(record, false, OFFER));
      } else if (now - wait.since > SILENCE_MS) {
        // It has passed on without this member hearing. Whoever has it now will be believed.
        this.awaited.delete(record);
        this.hasChanged = record.isProvisional = true;
        if (!record.isKeyed) session.roster.remove(record, 'owner-left');
      }
    }
  }

  forget(record: EntityRecord, reason: DespawnReason): void {
    this.awaited.delete(record);
    this.hasChanged = true;
    if (!this.pending.has(record)) return;
    const error =
      reason === 'closed'
        ? new NetError('closed', 'The lobby closed before the entity changed hands.')
        : new NetError('entity-gone', `The entity ${record.id} was gone before it changed hands.`);
    this.settle(record, error);
  }

  memberLeft(slot: number): void {
    for (const [record, pending] of this.pending) {
      if (pending.slot === slot) this.settle(record, new NetError('not-a-member', 'The new owner has left the lobby.'));
    }
    for (const record of [...this.session.roster.records.values()]) {
      record.unseenBy?.delete(slot);
      if (record.owner === slot) this.orphan(record);
      if (record.controller === slot) this.dropController(record);
    }
  }

  hostChanged(previous: number): void {
    const { session } = this;
    this.hostSince = session.now();
    this.hasChanged = session.roster.isStale = true;
    for (const record of [...session.roster.records.values()]) {
      const isHosts = record.layout.hostOwned || (record.isProvisional && !record.mine && !record.curve);
      if (record.owner === previous && (isHosts || session.hasLeft(previous))) this.orphan(record);
    }
    for (const viewer of session.viewers.values()) this.greet(viewer);
  }

  /** Returns false if the operation must wait. */
  private apply(op: Op, from: Source): boolean {
    const { session } = this;
    const { roster } = session;
    const { type, id, term, numbers, extra } = op;
    let record = roster.records.get(id);
    if (type === DENY) {
      if (record && this.pending.get(record)?.slot === session.self) this.settle(record, denied(record));
      return true;
    }
    if (type === REQUEST) {
      if (record && term > record.term) return false;
      if (record?.mine && this.allows(record, from.slot)) this.give(record, from.slot);
      else this.sendNow(session.viewers.get(from.slot)!, session.sender.op(DENY, op));
      return true;
    }
    if (type === OFFER) {
      const mayInherit = session.isHost && session.now() - this.hostSince < INHERIT_MS;
      if (!mayInherit || (record && !record.isProvisional)) return true;
      if (numbers.length > 0) {
        record = this.adoptDescription(op, from.readDescription(op), record, from.slot);
        if (record) this.take(record, term + TAKE_OVER_TERMS);
      } else if (from.slot < session.self) {
        if (record) this.despawn(record);
        else roster.bury(id);
      }
      return true;
    }
    const isHost = from.slot === session.host;
    if (record && from.slot !== record.owner) {
      // A level object that this member has only just adopted may long have been an earlier member's.
      const isEarlier = record.isProvisional && (!record.mine || (from.slot < session.self && term > 0));
      const overrules = isEarlier || (isHost && term >= record.term);
      if (!overrules || (type !== ANNOUNCE && type !== DESPAWN)) return term <= record.term;
    }
    // The owner may have had it before, and its words from then be late.
    if (record && term < record.term && !record.isProvisional && type !== DESPAWN && type !== MESSAGE) return true;
    if (type === ANNOUNCE) {
      this.announced(op, from, record);
    } else if (!record) {
      if (type === DESPAWN && isHost) roster.bury(id);
    } else if (type === TEXT) {
      if (!isCount(numbers[0], record.layout.texts - 1) || !isText(extra)) throw malformed('a string of an entity');
      record.texts[numbers[0]] = extra;
      if (record.curve) record.curve.stepped = true;
      record.show();
    } else if (type === MESSAGE) {
      if (!Array.isArray(extra) || typeof extra[0] !== 'string') throw malformed('a message of an entity');
      session.raiseChanges();
      record.tell('message', extra[0], extra[1] as Value);
    } else if (type === TRANSFER) {
      const [slot, ...values] = numbers;
      if (!(slot > 0) || values.length !== record.layout.width) throw malformed('a transfer');
      if (!record.layout.hostOwned) this.transferred(record, slot, term + 1, values);
    } else {
      if (numbers.length === record.layout.width && record.entity) {
        record.values.set(numbers);
        record.showValues();
      }
      if (type === WITHDRAW && this.pending.get(record)?.slot === from.slot) this.settle(record);
      if (type === DESPAWN && term > 0 && this.pending.get(record)?.slot === from.slot) this.settle(record);
      roster.remove(record, type === WITHDRAW ? 'out-of-range' : extra ? 'owner-left' : 'despawned');
    }
    return true;
  }

  private adoptDescription(
    op: Op,
    description: Description,
    known: EntityRecord | undefined,
    owner: number,
  ): EntityRecord | undefined {
    const { roster } = this.session;
    if (roster.gone.has(op.id) || (!known && roster.records.size >= MAX_ENTITIES)) return undefined;
    if (known && known.layout.key !== description.layout.key) {
      // Only a level object can be known already under another definition. It stays with the game.
      if (known.mine && !known.isProvisional) return undefined;
      roster.remove(known, 'kind-removed');
      known = undefined;
    }
    const record = known ?? new EntityRecord(this.session, op.id, description.layout, owner);
    this.session.sender.disown(record);
    roster.records.set(op.id, record);
    record.values.set(description.values);
    record.track = description.track;
    record.args = description.args;
    record.texts = description.texts!;
    record.parentId = description.parent!;
    record.controller = description.controller!;
    record.isProvisional = false;
    // The owner may not have heard yet.
    if (this.session.hasLeft(record.controller)) this.dropController(record);
    return record;
  }

  private announced(op: Op, from: Source, known: EntityRecord | undefined): void {
    const { roster } = this.session;
    const description = from.readDescription(op);
    const joins = known?.parentId === description.parent && description.values.at(-1)! < TENANTS;
    const record = this.adoptDescription(op, description, known, from.slot);
    if (!record) return;
    (record.curve ??= new Curve(record, from.timeline)).restart(from.timeline, op.time, joins && !!record.entity);
    record.isHidden = !record.track;
    record.inheritedVelocity = undefined;
    this.awaited.delete(record);
    if (record.isHidden && !record.isKeyed) roster.hide(record, 'out-of-range');
    this.setOwner(record, from.slot, op.term);
    if (this.pending.get(record)?.slot === from.slot) this.settle(record);
    if (roster.records.get(op.id) !== record) return;
    roster.present(record);
    if (record === known) record.show();
  }

  private transferred(record: EntityRecord, slot: number, term: number, values: readonly number[]): void {
    record.inheritedVelocity = record.velocity();
    const joins = record.values.at(-1) === values.at(-1);
    record.values.set(values);
    if (slot === this.session.self) return this.take(record, term);
    this.await(record, slot, term, joins);
    if (this.session.hasLeft(slot)) this.orphan(record);
  }

  private allows(record: EntityRecord, slot: number): boolean {
    const { session } = this;
    const rule = record.definition?.options.allowRequest;
    let allowed = rule === true;
    if (typeof rule === 'function') {
      callGuarded(
        session.report,
        'allowRequest',
        () => (allowed = !!rule(record.entity as never, session.idOf(slot)!)),
      );
    }
    return allowed && !record.layout.hostOwned && session.sender.owned.has(record);
  }

  private give(record: EntityRecord, slot: number): void {
    const { sender, viewers } = this.session;
    const heir = viewers.get(slot)!;
    sender.settle(record);
    if (!record.isAnnounced)
      throw new NetError('invalid-pose', `The entity ${record.id} has no valid pose to hand over.`);
    const numbers = [slot, ...record.values];
    sender.publish(record, TRANSFER, numbers, undefined, record.survives);
    const isUnseen = record.unseenBy?.has(slot);
    if (heir.isNew || isUnseen) {
      // The heir must have it all, and have it before the transfer.
      if (!heir.isNew && record.survives) heir.outbox.pop();
      heir.outbox.push(sender.describe(record, false), sender.op(TRANSFER, record, numbers));
    }
    this.await(record, slot, record.term + 1, false);
  }

  /** Holds an entity still at its values until its next owner speaks. */
  private await(record: EntityRecord, slot: number, term: number, joins: boolean, mayOffer = false): void {
    const { session } = this;
    const wasMine = record.mine;
    session.sender.disown(record);
    record.track = null;
    record.unseenBy = undefined;
    session.sender.messages.delete(record);
    const timeline = session.sources.get(slot)?.timeline ?? new Timeline();
    if (wasMine) record.curve = new Curve(record, timeline);
    record.curve?.restart(timeline, 0, joins);
    this.awaited.set(record, {
      since: session.now() - (session.viewers.has(record.owner) ? 0 : OFFER_MS / 2),
      mayOffer,
    });
    this.setOwner(record, slot, term);
  }

  private take(record: EntityRecord, term: number): void {
    const { session } = this;
    const { roster } = session;
    const wasShown = !!record.curve || !record.isProvisional;
    try {
      session.sender.own(record);
    } catch (error) {
      // Only the limits on kinds and pages can refuse.
      session.report(error as NetError);
      return roster.remove(record, 'owner-left');
    }
    record.curve = null;
    record.isHidden = false;
    record.unseenBy = undefined;
    this.awaited.delete(record);
    if (record.entity && wasShown && !record.motion) record.showValues();
    this.setOwner(record, session.self, wasShown ? term : 0);
    if (roster.records.get(record.id) === record) roster.present(record);
    if (this.pending.get(record)?.slot === session.self) this.settle(record);
    if (session.hasLeft(record.controller)) this.dropController(record);
  }

  /** The owner is gone, or is the host no more. */
  private orphan(record: EntityRecord): void {
    const { session } = this;
    if (!record.survives) return session.roster.remove(record, 'owner-left');
    const { track, values } = record;
    const jumps = values.at(-1);
    if (record.mine) session.sender.settle(record);
    record.inheritedVelocity = record.velocity();
    if (track && !record.mine) {
      track.find(LATEST);
      if (around[1] >= 0) values.set(track.at(around[1]));
    }
    if (session.isHost) this.take(record, record.term + TAKE_OVER_TERMS);
    else if (record.isProvisional && !record.curve && !record.mine) this.setOwner(record, session.host, 0);
    // The higher term shuts out a host who has reloaded and announces a level object as new.
    else this.await(record, session.host, record.term + 1, jumps === values.at(-1), true);
  }

  private dropController(record: EntityRecord): void {
    if (record.layout.keeps || record.isKeyed) record.controller = 0;
    else if (this.session.sender.owned.has(record)) this.despawn(record, 'owner-left');
  }

  private setOwner(record: EntityRecord, slot: number, term: number): void {
    const { session } = this;
    const previous = record.owner;
    record.owner = slot;
    record.term = term;
    if (slot === previous) return session.predictor.assign(record);
    this.hasChanged = true;
    record.motion?.changeHost();
    session.roster.assign(record);
    if (session.idOf(slot) !== session.idOf(previous)) record.tell('ownerchange', session.idOf(slot) ?? '');
    // A request that the old owner never answered is lost with it.
    const isUnanswered = this.pending.get(record)?.slot === session.self && session.hasLeft(previous);
    if (isUnanswered && !record.mine) this.settle(record, denied(record));
  }

  private sendNow(viewer: Viewer, op: Op): void {
    viewer.outbox.push(op);
    viewer.flush(op.time);
  }

  private expect(record: EntityRecord, slot: number): Promise<void> | void {
    this.settle(record);
    if (this.session.roster.records.get(record.id) !== record) return;
    let settle!: Pending['settle'];
    const promise = new Promise<void>((resolve, reject) => (settle = (error) => (error ? reject(error) : resolve())));
    this.pending.set(record, { slot, deadline: this.session.now() + TIMEOUT_MS, promise, settle });
    return promise;
  }

  private settle(record: EntityRecord, error?: NetError): void {
    this.pending.get(record)?.settle(error);
    this.pending.delete(record);
  }
}

function denied({ layout, id }: EntityRecord): NetError {
  const message = `The ${layout.name} ${id} was not handed over: its kind's allowRequest refused, or another member was first.`;
  return new NetError('ownership-denied', message);
}

function hostOnly({ layout }: EntityRecord): NetError {
  return new NetError(
    'unsupported',
    `A '${layout.name}' always belongs to the host. Give its kind authority: 'owner'.`,
  );
}
