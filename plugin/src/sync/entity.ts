import { Emitter } from '../core/emitter.js';
import { NetError, requireArgument } from '../core/errors.js';
import type { Value } from '../core/values.js';
import { copyValue } from './ops.js';
import type { EntityRecord } from './record.js';
import type { DespawnReason, Pose, Space } from './types.js';

/** What happens to one entity. On a replica, each comes at the moment that its pose shows. */
export interface EntityEvents {
  /** The owner called `send`. It fires for the owner too. */
  message: [name: string, data: Value | undefined];
  /** A property of `state` that is not smooth has a new value. */
  change: [name: string, value: number | boolean | string, previous: number | boolean | string];
  /** The entity has a new owner, who may be this member. */
  ownerchange: [ownerId: string];
  /** The entity is gone from this member. Its object is destroyed next. */
  despawn: [reason: DespawnReason];
}

/** One synced object. Its owner moves it, and every other member shows a replica. */
export class Entity<Obj = unknown, State = unknown, In extends Space = Space> extends Emitter<EntityEvents> {
  /** The same for every member. */
  readonly id: string;
  /** The name of its kind. */
  readonly kind: string;
  /** The game's object. It is not yet set while the kind's `create` function runs. */
  readonly object!: Obj;
  /**
   * The properties that the kind declares. The owner writes them and replicas follow. A predicted entity's
   * pose is here too, and its object only shows it.
   */
  readonly state: State;

  /** @internal */
  constructor(
    /** @internal */ readonly record: EntityRecord,
    state: State,
  ) {
    super(record.session.report);
    this.id = record.id;
    this.kind = record.layout.name;
    this.state = state;
  }

  /** The member whose updates count. */
  get ownerId(): string {
    return this.record.session.idOf(this.record.owner) ?? '';
  }

  /** Whether this member is the owner. */
  get isMine(): boolean {
    return this.record.mine;
  }

  /** The member who steers a predicted entity, or `null` if it is left to the host. */
  get controllerId(): string | null {
    return this.record.session.idOf(this.record.controller) ?? null;
  }

  /** Whether this member is the one named as its controller. */
  get isControlled(): boolean {
    return this.record.controller === this.record.session.self;
  }

  /** False once it is gone from this member. */
  get isSpawned(): boolean {
    return this.record.entity === this;
  }

  /** Units a second, from the latest snapshots. A new owner reads it to carry a motion on. */
  get velocity(): { x: number; y: number; z: number } {
    const [x, y, z] = this.record.velocity();
    return { x, y, z: this.record.layout.dims === 3 ? z : 0 };
  }

  /** Makes the next pose a jump: replicas are never drawn in between. Owner only. */
  teleport(): void {
    this.owned('teleport').jump();
  }

  /** Raises `message` for everyone who sees the entity, reliably and in time with its pose. Owner only. */
  send(name: string, data?: Value): void {
    const record = this.owned('send from');
    requireArgument(typeof name === 'string', 'The name of a message must be a string.');
    const message = copyValue(data === undefined ? [name] : [name, data], 'The message');
    const { messages } = record.session.sender;
    if (!messages.get(record)?.push(message)) messages.set(record, [message]);
    record.tell('message', name, data);
  }

  /** Hands the entity to another member, and resolves when they have taken it. Owner only. */
  async transfer(memberId: string): Promise<void> {
    return this.record.session.ownership.transfer(this.owned('transfer'), memberId);
  }

  /**
   * Asks the owner for the entity, and resolves when it is this member's. Rejects with `ownership-denied`
   * if the kind's `allowRequest` refuses, or another member asked first.
   */
  async request(): Promise<void> {
    return this.record.session.ownership.request(this.live());
  }

  /**
   * Lag compensation, for the host: where a member saw this entity when they did what the host is hearing of now.
   * Within `onStep` that is the very frame of their input. It looks back at most `maxRewindMs`.
   */
  seenBy(memberId: string): Pose<In> {
    return this.record.session.rewind.seenBy(this.live(), memberId) as Pose<In>;
  }

  /** Removes the entity for everyone and destroys its object. Owner only. Calling it again does nothing. */
  despawn(): void {
    if (this.isSpawned) this.record.session.ownership.despawn(this.owned('despawn'));
  }

  private live(): EntityRecord {
    if (this.isSpawned) return this.record;
    throw new NetError('entity-gone', `The ${this.kind} ${this.id} is gone. Check entity.isSpawned first.`);
  }

  private owned(verb: string): EntityRecord {
    if (this.live().mine) return this.record;
    throw new NetError(
      'not-owner',
      `Only its owner can ${verb} the ${this.kind} ${this.id}. Check entity.isMine first.`,
    );
  }
}
