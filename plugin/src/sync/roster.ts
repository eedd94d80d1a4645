import { callGuarded } from '../core/emitter.js';
import { NetError, requireArgument } from '../core/errors.js';
import type { Definition } from './definition.js';
import { Entity } from './entity.js';
import { MAX_NAME_LENGTH, defaultOf, isText, toColumn } from './layout.js';
import { Motion, createPose } from './motion.js';
import { copyValue } from './ops.js';
import { EntityRecord, type State } from './record.js';
import type { Session } from './session.js';
import type { AdoptOptions, DespawnReason } from './types.js';

export const MAX_ENTITIES = 65_536;
/** A kind that is still undefined after this long is more likely a mistake than a scene that is loading. */
const UNDEFINED_KIND_MS = 1000;

/** The entities that a member knows of, and the game's objects for them. */
export class Roster {
  readonly records = new Map<string, EntityRecord>();
  /** Other members' entities that have an object here. */
  readonly replicas = new Set<EntityRecord>();
  /** The ids of level objects that were despawned. */
  readonly gone = new Set<string>();
  /** Set when something that a waiting entity may need has come. */
  isStale = false;
  /** Entities that lack a kind or a parent. */
  private readonly waiting = new Set<EntityRecord>();
  private readonly children = new Set<EntityRecord>();
  private readonly byObject = new WeakMap<object, EntityRecord>();
  /** When each undefined kind is to be reported; Infinity once that is done or needless. */
  private readonly complaints = new Map<string, number>();
  private serial = 0;

  constructor(private readonly session: Session) {}

  define(definition: Definition): void {
    this.session.definitions.set(definition.kind.name, definition);
    this.complaints.delete(definition.kind.name);
    this.isStale = true;
  }

  undefine(definition: Definition): void {
    const { definitions, ownership } = this.session;
    if (definitions.get(definition.kind.name) !== definition) return;
    definitions.delete(definition.kind.name);
    this.complaints.set(definition.kind.name, Infinity);
    for (const { record } of [...definition.kind.entities.values()]) {
      if (record.mine && !record.isKeyed) ownership.despawn(record, 'kind-removed');
      else {
        if (record.mine) this.session.sender.settle(record);
        this.hide(record, 'kind-removed');
        this.waiting.add(record);
      }
    }
  }

  /** Spawns an entity, or with an `object` adopts one. */
  add(definition: Definition, options: AdoptOptions<unknown, unknown>, object: unknown): Entity {
    const { session } = this;
    const { layout, properties, create } = definition;
    const { key, controller } = options;
    const { name } = layout;
    const isFree = typeof object === 'object' && object && !this.byObject.has(object);
    requireArgument(object === undefined || isFree, 'adopt needs an object that is not yet synced.');
    requireArgument(
      key === undefined || isText(key, MAX_NAME_LENGTH),
      `A key is a string of up to ${MAX_NAME_LENGTH} characters.`,
    );
    requireArgument(create || key !== undefined, `'${name}' has no create function, so adopt it with a key.`);
    requireArgument(controller === undefined || definition.options.predict, 'Only a predicted kind has a controller.');
    if (session.isClosed) throw new NetError('closed', `The lobby has closed. Join one before you spawn a '${name}'.`);
    if (!session.port.carriesPackets) {
      throw new NetError('unsupported', 'A connectionless lobby has no entities. Use a star or fcm topology.');
    }
    if (layout.hostOwned && !session.isHost && key === undefined) {
      throw new NetError('not-owner', `Only the lobby's owner can spawn a '${name}'. Check lobby.isOwner first.`);
    }
    if (this.records.size >= MAX_ENTITIES) {
      throw new NetError('limit-reached', `A lobby holds at most ${MAX_ENTITIES} entities. Despawn some first.`);
    }
    const state: State = {};
    for (const { name, field, get } of properties) if (!get) state[name] = defaultOf(field);
    const pose = definition.options.predict ? createPose(definition.space) : {};
    for (const [name, value] of Object.entries(options.state ?? {})) {
      const field = Object.hasOwn(state, name) && definition.options.state![name];
      const fits = value === undefined || (field ? !isNaN(toColumn(field, value)) : Object.hasOwn(pose, name));
      requireArgument(fits, `The first state of '${name}' does not fit the fields of '${layout.name}'.`);
      if (field && value !== undefined) state[name] = value as never;
    }

    let id = `${name}:${key}`;
    if (key === undefined) while (this.records.has((id = `${session.self}.${++this.serial}`)));
    const known = this.records.get(id);
    if (known) {
      requireArgument(!known.entity, `The key '${key}' is already adopted.`);
      if (known.layout.key !== layout.key) throw mismatch(name);
      return this.materialise(known, definition, object as object)!;
    }
    const record = new EntityRecord(session, id, layout, key === undefined ? session.self : session.host);
    if (controller !== undefined) record.controller = session.slotOf(controller);
    if (options.args !== undefined) record.args = copyValue(options.args, 'The spawn argument');
    record.texts = Array<string>(layout.texts).fill('');
    record.isProvisional = key !== undefined;
    const entity = this.build(record, definition, { ...pose, ...state }, object as object | undefined);
    this.records.set(id, record);
    if (this.gone.has(id)) {
      // Gone before this member came. It goes at the next frame, so that listeners added meanwhile hear of it.
      record.owner = 0;
      this.waiting.add(record);
      this.isStale = true;
    }
    try {
      if (record.mine) session.sender.own(record);
    } catch (error) {
      this.remove(record, 'despawned');
      throw error;
    }
    if (record.mine && definition.options.predict) (record.motion = new Motion(record)).place(options.state);
    this.enter(record);
    return entity;
  }

  /** Gives another member's entity its object if all that it needs is here, and else lets it wait. */
  present(record: EntityRecord): void {
    const { session } = this;
    const { layout } = record;
    const definition = session.definitions.get(layout.name);
    this.waiting.delete(record);
    if (this.gone.has(record.id)) return this.remove(record, 'despawned');
    if (record.entity) return this.link(record);
    if (record.isHidden) return;
    this.waiting.add(record);
    if (!definition) {
      if (!this.complaints.has(layout.name)) this.complaints.set(layout.name, session.now() + UNDEFINED_KIND_MS);
    } else if (definition.layout.key !== layout.key) {
      if (!this.complaints.has(layout.name)) session.report(mismatch(layout.name));
      this.complaints.set(layout.name, Infinity);
    } else if (!record.isKeyed && definition.create && (!layout.hostOwned || record.owner === session.host)) {
      if (record.parentId && !record.mine && !this.records.get(record.parentId)?.entity) this.children.add(record);
      else this.materialise(record, definition);
    }
  }

  /** Once a frame. */
  retry(now: number): void {
    while (this.isStale) {
      this.isStale = false;
      for (const record of [...this.waiting]) if (this.waiting.has(record)) this.present(record);
    }
    for (const [name, due] of this.complaints) {
      if (now < due) continue;
      this.complaints.set(name, Infinity);
      const message = `Another member has spawned a '${name}', which waits until sync.define('${name}', ...) is called here.`;
      this.session.report(new NetError('unknown-kind', message));
    }
  }

  /** The entity whose object is the parent of this one's. */
  parentOf({ definition, object }: EntityRecord): EntityRecord | null {
    return this.byObject.get(definition!.adapter.getParent?.(object!) as object) ?? null;
  }

  /** Sets who moves an entity's object, after it is made and whenever its owner changes. */
  assign(record: EntityRecord): void {
    const { definition, object, mine } = record;
    if (!definition) return;
    const isPredicted = !!definition.options.predict;
    if (mine) this.replicas.delete(record);
    else this.replicas.add(record);
    if (mine) this.session.sender.watch(record);
    this.session.predictor.assign(record);
    const velocity = mine ? record.inheritedVelocity : undefined;
    this.guarded(record, () => definition.adapter.setSimulated?.(object!, mine && !isPredicted, velocity));
  }

  /** Takes an entity's object away, and keeps the record. */
  hide(record: EntityRecord, reason: DespawnReason, isDestroyed = false): void {
    const { entity, definition, object, detach } = record;
    if (!entity || !definition) return;
    const { session } = this;
    const { adapter, options, kind } = definition;
    session.raiseChanges();
    if (record.entity !== entity) return;
    record.entity = record.definition = record.object = record.motion = record.parent = null;
    session.entities.delete(record.id);
    (kind.entities as Map<string, Entity>).delete(record.id);
    this.replicas.delete(record);
    this.byObject.delete(object!);
    session.predictor.assign(record);
    for (const child of this.children) {
      if (child.parent !== record) continue;
      child.parent = null;
      this.waiting.add(child);
      if (!isDestroyed) this.guarded(child, () => child.definition?.adapter.setParent?.(child.object!, null));
    }
    this.guarded(record, () => detach?.());
    entity.emit('despawn', reason);
    kind.emit('despawn', entity, reason);
    for (const view of session.views) view.emit('despawn', entity, reason);
    if (isDestroyed) return;
    const staysWithGame = record.isAdopted && (reason === 'closed' || reason === 'kind-removed');
    this.guarded(record, () => {
      if (staysWithGame) adapter.setSimulated?.(object!, true);
      else if (options.destroy) options.destroy(object);
      else adapter.destroy?.(object!);
    });
  }

  remove(record: EntityRecord, reason: DespawnReason, isDestroyed = false): void {
    if (this.records.get(record.id) !== record) return;
    this.records.delete(record.id);
    this.waiting.delete(record);
    this.children.delete(record);
    if (reason === 'despawned') this.bury(record.id);
    this.session.sender.disown(record);
    this.session.sender.messages.delete(record);
    this.session.ownership.forget(record, reason);
    this.hide(record, reason, isDestroyed);
  }

  /** Notes that an entity was despawned, if it is a level object. */
  bury(id: string): void {
    if (id.includes(':') && this.gone.size < MAX_ENTITIES) this.gone.add(id);
  }

  private guarded(record: EntityRecord, call: () => unknown): void {
    callGuarded(this.session.report, `Handling the object of a '${record.layout.name}'`, call);
  }

  /** Makes the entity and object for a record that has values already. */
  private materialise(record: EntityRecord, definition: Definition, object?: object): Entity | undefined {
    const state: State = definition.options.predict ? createPose(definition.space, record, definition) : {};
    definition.properties.forEach(({ name, get }, index) => get || (state[name] = record.stored(index, definition)));
    this.waiting.delete(record);
    let entity: Entity | undefined;
    this.guarded(record, () => void (entity = this.build(record, definition, state, object)));
    if (!entity) return undefined;
    this.link(record);
    record.showValues();
    if (!record.mine) record.show();
    this.enter(record);
    return entity;
  }

  private build(record: EntityRecord, definition: Definition, state: object, adopted?: object): Entity {
    const entity = new Entity(record, state);
    record.layout = definition.layout;
    const object = adopted ?? definition.create!(entity, record.args);
    const isObject = typeof object === 'object' && object && !(object instanceof Promise);
    requireArgument(isObject, `The create function of '${entity.kind}' must return an object, and cannot be async.`);
    (entity as { object: unknown }).object = object;
    record.entity = entity;
    record.definition = definition;
    record.object = object;
    record.isAdopted = !!adopted;
    record.shown = [];
    this.byObject.set(object, record);
    return entity;
  }

  private enter(record: EntityRecord): void {
    const { session } = this;
    const { entity, definition, object } = record;
    if (!entity || !definition) return;
    const destroyed = (): void => {
      if (record.entity !== entity) return;
      if (record.mine) return session.ownership.despawn(record, 'despawned', true);
      this.hide(record, 'despawned', true);
    };
    session.entities.set(record.id, entity);
    (definition.kind.entities as Map<string, Entity>).set(record.id, entity);
    if (definition.options.parent) this.children.add(record);
    if (this.children.size > 0 && this.waiting.size > 0) this.isStale = true;
    this.guarded(record, () => (record.detach = definition.adapter.attach?.(object!, destroyed, entity)));
    this.assign(record);
    definition.kind.emit('spawn', entity);
    for (const view of session.views) if (record.entity === entity) view.emit('spawn', entity);
  }

  /** Puts an object under the parent that its owner named. */
  private link(record: EntityRecord): void {
    if (!record.definition?.options.parent) return;
    let parent = this.records.get(record.parentId) ?? null;
    for (let above = parent; above; above = above.parent) if (above === record) parent = null;
    if (!parent?.entity) parent = null;
    if (record.parentId && !parent) this.waiting.add(record);
    if (parent === record.parent && (parent || !this.parentOf(record))) return;
    record.parent = parent;
    this.guarded(record, () => record.definition!.adapter.setParent?.(record.object!, parent?.object ?? null));
  }
}

function mismatch(name: string): NetError {
  return new NetError(
    'kind-mismatch',
    `Another member defines '${name}' differently. Run the same version of the game.`,
  );
}
