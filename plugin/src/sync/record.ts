import { NetError, toNetError } from '../core/errors.js';
import type { Curve } from './curve.js';
import type { Definition } from './definition.js';
import type { Entity, EntityEvents } from './entity.js';
import { ANGLE_STEPS, MAX_QUANTISED, TENANTS, fromColumn, toColumn, type FieldValue, type Layout } from './layout.js';
import type { Motion } from './motion.js';
import { TEXT } from './ops.js';
import { around, type Track } from './page.js';
import { alignRotation, normalise, scratch, velocityBetween } from './pose.js';
import type { Session } from './session.js';
import { reserve } from './slab.js';

export type State = Record<string, FieldValue>;

/** How many steps a fast position may trail the truth, so that steady motion has no rounding noise to pay for. */
const MAX_SLACK = 8;
const SLACK_PER_STEP = 1 / 16;
export const LATEST = { time: Infinity };

/**
 * Rounds one coordinate. While it moves steadily it repeats its rounded step, as long as that stays just behind the
 * truth. `data` holds from `at` its previous exact value and step.
 */
function trail(exact: number, old: number, data: Float64Array, at: number, mayTrail: boolean): number {
  const value = Math.floor(exact + 0.5);
  const step = exact - data[at];
  const isSteady = Math.abs(step - data[at + 1]) < 0.5;
  data[at] = exact;
  data[at + 1] = step;
  if (!isSteady || !mayTrail) return value;
  const room = Math.abs(step) * SLACK_PER_STEP;
  if (room < 2) return value;
  const slack = room < MAX_SLACK ? Math.floor(room) : MAX_SLACK;
  const steady = old + Math.floor(step + 0.5);
  const sign = step > 0 ? 1 : -1;
  const lead = (steady - value) * sign;
  // Out of the band, it starts again from the far side.
  return lead > 0 ? value - sign * slack : lead < -slack ? value : steady;
}

/** All that a member knows of one entity, whether or not the game has an object for it. */
export class EntityRecord {
  // What every frame reads comes first, to share a cache line.
  definition: Definition | null = null;
  object: object | null = null;
  curve: Curve | null = null;
  motion: Motion | null = null;
  parent: EntityRecord | null = null;
  parentId = '';
  track: Track | null = null;
  /** From `base` on: `values`, then for each coordinate its exact value at the latest sample, and the step to that. */
  readonly data: Float64Array;
  readonly base: number;
  /** The owner's side. Until `isAnnounced`, the other members have not heard of the present track. */
  isAnnounced = false;
  jumps = 0;
  /** The sender's turn in which a sample last differed. */
  changedAt = 0;
  private hasFailed = false;
  /** The viewers for whom it is out of range. */
  unseenBy: Set<number> | undefined;

  /** Slots. A controller of 0 is none. */
  owner: number;
  controller = 0;
  term = 0;
  args: unknown;
  texts: string[] = [];
  /** The columns: the latest sample for the owner, and the snapshot last passed for a replica. */
  readonly values: Float64Array;

  entity: Entity | null = null;
  isAdopted = false;
  detach: (() => void) | void = undefined;
  /** The value of each property that the game last saw. */
  shown: FieldValue[] = [];
  /** Known only so that it can outlive its owner: it is out of range, or its object was destroyed here. */
  isHidden = false;
  /** A level object of which no other member has spoken yet. */
  isProvisional = false;
  inheritedVelocity: number[] | undefined;

  constructor(
    readonly session: Session,
    readonly id: string,
    public layout: Layout,
    owner: number,
  ) {
    this.owner = owner;
    [this.data, this.base] = reserve(layout.width + 2 * layout.dims);
    this.values = this.data.subarray(this.base, this.base + layout.width);
  }

  get mine(): boolean {
    return this.owner === this.session.self;
  }

  get isKeyed(): boolean {
    return this.id.includes(':');
  }

  /** Whether it passes to the host when its owner leaves. */
  get survives(): boolean {
    return this.layout.keeps || this.layout.hostOwned || this.isKeyed;
  }

  tell<Name extends keyof EntityEvents>(name: Name, ...args: EntityEvents[Name]): void {
    const { entity, definition } = this;
    entity?.emit(name, ...args);
    if (entity) definition?.kind.emit(name as 'despawn', entity, ...(args as EntityEvents['despawn']));
  }

  /** Reports a fault of this entity once, not every frame. */
  fail(error: unknown): void {
    if (!this.hasFailed)
      this.session.report(toNetError(error, 'listener-threw', `Syncing a '${this.layout.name}' failed`));
    this.hasFailed = true;
  }

  jump(): void {
    this.jumps++;
    this.motion?.jump();
  }

  /** The pose that quantised columns stand for. */
  toPose(columns: Float64Array): Float64Array {
    return this.definition!.steps.map((step, column) => step * columns[column]);
  }

  velocity(): number[] {
    const { track, layout } = this;
    track?.find(LATEST);
    const [older, newer] = around;
    if (track && this.definition && older >= 0 && track.at(older).at(-1) === track.at(newer).at(-1)) {
      const seconds = (track.page.times[newer] - track.page.times[older]) / 1000;
      return velocityBetween(this.toPose(track.at(older)), this.toPose(track.at(newer)), layout.dims, seconds || 1);
    }
    return this.inheritedVelocity ?? Array<number>(layout.dims === 2 ? 3 : 6).fill(0);
  }

  /** Reads the object into `values`. Returns whether they changed, or `undefined` if the pose cannot be sent. */
  sample(isTick: boolean): boolean | undefined {
    const { definition, data, base } = this;
    if (!definition) return false;
    const { scales, properties, layout } = definition;
    const { dims, pose, width } = layout;
    try {
      definition.adapter.read(this.object!, scratch, this.parent !== null);
      if (dims === 3) normalise(scratch, dims);
      for (let column = 0; column < pose; column++) {
        if (Math.abs((scratch[column] *= scales[column])) < MAX_QUANTISED - MAX_SLACK) continue;
        const message = `The pose of the ${layout.name} ${this.id} is NaN, missing or too large. Its last good one stands.`;
        throw new NetError('invalid-pose', message);
      }
      alignRotation(scratch, data, dims, ANGLE_STEPS, base);
      const rawAt = base + width;
      const jumps = this.jumps * TENANTS + (data[rawAt - 1] & (TENANTS - 1));
      let change = Math.abs(jumps - data[rawAt - 1]);
      const mayTrail = isTick && change === 0;
      data[rawAt - 1] = jumps;
      for (let column = 0; column < pose; column++) {
        const old = data[base + column];
        const value =
          column < dims
            ? trail(scratch[column], old, data, rawAt + 2 * column, mayTrail)
            : Math.floor(scratch[column] + 0.5);
        change += Math.abs(value - old);
        data[base + column] = value;
      }
      const changed = change > 0;
      if (properties.length > 0) return this.sampleProperties(definition) || changed;
      this.hasFailed = false;
      return changed;
    } catch (error) {
      this.fail(error);
      return undefined;
    }
  }

  /** Moves a replica's object to this frame's pose. */
  show(): void {
    const { curve, definition } = this;
    if (!curve || !definition) return;
    const { layout } = definition;
    try {
      curve.evaluate(definition.steps);
      if (this.motion === null) this.writePose();
      if (definition.properties.length === 0) return;
      for (let column = layout.pose; column < layout.smooth; column++) this.put(column - layout.pose, scratch[column]);
      if (curve.stepped) this.showProperties(layout.smooth - layout.pose);
      curve.stepped = false;
    } catch (error) {
      this.fail(error);
    }
  }

  /** Gives the object exactly `values`. */
  showValues(): void {
    try {
      scratch.set(this.toPose(this.values));
      this.writePose();
      this.showProperties(0);
    } catch (error) {
      this.fail(error);
    }
  }

  /** A property as `values` and `texts` have it. */
  stored(index: number, definition: Definition): FieldValue {
    const { pose, width } = this.layout;
    const text = pose + index - (width - 1);
    return text < 0 ? fromColumn(definition.properties[index].field, this.values[pose + index]) : this.texts[text];
  }

  showProperties(first: number): void {
    for (let index = first; index < (this.definition?.properties.length ?? 0); index++) {
      this.put(index, this.stored(index, this.definition!));
    }
  }

  /** Notes a property's value, and has `change` raised if it is a new step of the state. */
  note(index: number, value: FieldValue): void {
    const previous = this.shown[index];
    if (value === previous) return;
    this.shown[index] = value;
    const { name, get } = this.definition!.properties[index];
    if (!get && previous !== undefined && index >= this.layout.smooth - this.layout.pose) {
      this.session.changes.push([this, name, value, previous]);
    }
  }

  private writePose(): void {
    // The pose of a child whose parent is not here means nothing.
    if (this.parentId !== '' && this.parent === null) return;
    const { layout, adapter } = this.definition!;
    normalise(scratch, layout.dims);
    adapter.write(this.object!, scratch, this.parent !== null);
  }

  private put(index: number, value: FieldValue): void {
    const { name, field, set } = this.definition!.properties[index];
    if (set) {
      if (value !== this.shown[index]) set(this.object!, value as never);
    } else if (this.motion && field.type !== 'string') {
      return;
    } else {
      (this.entity!.state as State)[name] = value;
    }
    this.note(index, value);
  }

  private sampleProperties({ properties }: Definition): boolean {
    const { values, texts, layout } = this;
    let changed = false;
    let faulty = '';
    for (let index = 0, column = layout.pose; index < properties.length; index++, column++) {
      const { name, field, get } = properties[index];
      const value = get ? get(this.object!) : (this.entity!.state as State)[name];
      const quantised = toColumn(field, value);
      const text = column - (layout.width - 1);
      if (isNaN(quantised)) {
        faulty = name;
        continue;
      }
      if (text < 0) {
        changed ||= quantised !== values[column];
        values[column] = quantised;
      } else if (value !== texts[text]) {
        texts[text] = value as string;
        changed = true;
        if (this.isAnnounced) this.session.sender.publish(this, TEXT, [text], value);
      }
      this.note(index, value);
    }
    if (!faulty) this.hasFailed = false;
    else {
      const message = `'${faulty}' of the ${layout.name} ${this.id} does not fit its field. Its last good value stands.`;
      this.fail(new NetError('invalid-field', message));
    }
    return changed;
  }
}
