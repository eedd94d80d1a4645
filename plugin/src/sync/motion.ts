import { plainAdapter, type ObjectAdapter } from './adapter.js';
import { inputsRun, type Definition } from './definition.js';
import { fromColumn, toColumn, type FieldValue } from './layout.js';
import { alignRotation, normalise } from './pose.js';
import type { EntityRecord, State } from './record.js';
import type { Space } from './types.js';

/** The time constant with which a correction fades from view. */
const CORRECTION_MS = 100;

/** One tick's input, as columns, with the moment of the host's stream that its player had on show. */
export interface Input {
  readonly seq: number;
  readonly columns: readonly number[];
  viewTime: number;
}

/** A plain pose: at the origin, or where a record's values say. */
export function createPose(space: Space, record?: EntityRecord, definition?: Definition): State {
  const pose = space === '3d' ? { position: {}, quaternion: {} } : {};
  const columns = definition?.steps.map((step, column) => step * record!.values[column]) ?? new Float64Array(7);
  normalise(columns, space === '3d' ? 3 : 2);
  plainAdapter(space).write(pose, columns, false);
  return pose as State;
}

/** A predicted entity on a member who simulates it: the host, or its controller. */
export class Motion {
  /** On the controller, inputs that the host has not yet run. On the host, those that it has yet to run. */
  inputs: Input[] = [];
  /** On the controller, the inputs last answered. A new host may not have seen their effect. */
  answered: Input[] = [];
  /** The latest input made (controller) or run (host). */
  seq = 0;
  /** The controls as last read, and whether a tick has used them. */
  controls: number[];
  isUsed = true;
  /** What the latest tick used. */
  used: readonly number[] = [];
  /** The host's side: steps that the controller has earned, and how its queue has been doing. */
  credit = 0;
  starvedTicks = 0;
  spare = Infinity;
  surplus = 0;
  /** The controller's side: the host's latest word. */
  stateTime = -Infinity;
  jumps = NaN;

  private readonly plain: ObjectAdapter<object>;
  private readonly previous = new Float64Array(7);
  private readonly error = new Float64Array(7);
  private readonly from = new Float64Array(7);
  private readonly to = new Float64Array(7);
  /** The object's pose when it was made, until the first frame. */
  private placed: Float64Array | undefined;

  constructor(readonly record: EntityRecord) {
    this.plain = plainAdapter(record.definition!.space);
    this.controls = this.idleControls();
    this.jump();
  }

  get state(): State {
    return this.record.entity!.state as State;
  }

  idleControls(): number[] {
    return this.record.definition!.inputs.map(({ field }) => toColumn(field, field.default) || 0);
  }

  /** Starts from the record's values, on a member who until now only showed the entity. */
  takePose(): void {
    const { record } = this;
    Object.assign(this.state, createPose(record.definition!.space, record, record.definition!));
    this.noteRun(Math.max(0, record.values[record.layout.pose]));
  }

  noteRun(seq: number): void {
    inputsRun.set(this.record.object!, (this.seq = seq));
  }

  /** Starts a new entity where its object is, or where `first` says. */
  place(first: unknown): void {
    const { definition, object } = this.record;
    definition!.adapter.read(object!, (this.placed = new Float64Array(7)), false);
    this.plain.write(this.state, this.placed, false);
    const isGiven = (name: string): boolean => (first as State | undefined)?.[name] !== undefined;
    for (const name of Object.keys(createPose(definition!.space)).filter(isGiven)) {
      const value = (first as Record<string, unknown>)[name];
      this.state[name] = (typeof value === 'object' ? { ...value } : value) as FieldValue;
    }
    this.jump();
  }

  /** An object that was moved between `spawn` and the first frame gives the first pose, as for any entity. */
  followPlacement(): void {
    const { placed, to, record } = this;
    if (!placed) return;
    this.placed = undefined;
    record.definition!.adapter.read(record.object!, to, false);
    if (to.some((value, column) => value !== placed[column])) this.plain.write(this.state, to, false);
    this.jump();
  }

  /** What is on show stops trailing the state. */
  jump(): void {
    this.previous.fill(NaN);
    this.error.fill(0);
  }

  changeHost(): void {
    const { mine, controller, session } = this.record;
    this.inputs = mine || controller !== session.self ? [] : [...this.answered, ...this.inputs];
    this.answered = [];
    for (const input of this.inputs) input.viewTime = 0;
    this.stateTime = -Infinity;
    this.jumps = NaN;
  }

  beginTick(): void {
    this.plain.read(this.state, this.previous, false);
  }

  toInput(columns: readonly number[]): State {
    const input: State = {};
    this.record.definition!.inputs.forEach(
      ({ name, field }, index) => (input[name] = fromColumn(field, columns[index])),
    );
    return input;
  }

  step(input: State, state = this.state): void {
    const { definition, session } = this.record;
    definition!.options.predict!.step(state as never, input as never, 1 / session.options.tickRate);
  }

  /** The exact state: the pose, then the fields that `step` may change. */
  pack(): FieldValue[] {
    const { definition, layout } = this.record;
    this.plain.read(this.state, this.to, false);
    const fields = definition!.properties.filter(({ get, field }) => !get && field.type !== 'string');
    return [...this.to.subarray(0, layout.pose), ...fields.map(({ name }) => this.state[name])];
  }

  /** Takes the host's state, replays the inputs since, and keeps the difference to fade it out. */
  reconcile(packed: readonly unknown[], hasJumped: boolean): boolean {
    const { definition, layout } = this.record;
    const { state, from, to, error } = this;
    const fields = definition!.properties.filter(({ get, field }) => !get && field.type !== 'string');
    const pose = packed.slice(0, layout.pose) as number[];
    const isSound =
      pose.length === layout.pose &&
      pose.every(Number.isFinite) &&
      fields.every(({ field }, index) => !isNaN(toColumn(field, packed[layout.pose + index])));
    if (!isSound) return false;
    this.plain.read(state, from, false);
    this.plain.write(state, Float64Array.from(pose), false);
    fields.forEach(({ name }, index) => (state[name] = packed[layout.pose + index] as FieldValue));
    for (const { columns } of this.inputs) this.step(this.toInput(columns));
    this.plain.read(state, to, false);
    alignRotation(from, to, layout.dims);
    for (let column = 0; column < 7; column++) error[column] = error[column] + from[column] - to[column] || 0;
    if (hasJumped) this.jump();
    return true;
  }

  /**
   * Moves the object to `share` of the way through the present tick. Where the controls are at hand, that tick is
   * tried out on a copy, so that a key press shows in the very frame in which it is read.
   */
  show(share: number, frameMs: number, isSteeredHere: boolean): void {
    const { record, from, to, error, state } = this;
    const { dims, pose } = record.layout;
    this.plain.read(state, to, false);
    from.set(isSteeredHere || isNaN(this.previous[0]) ? to : this.previous);
    if (isSteeredHere) {
      const copy = { ...state, ...createPose(record.definition!.space) };
      this.plain.write(copy, from, false);
      this.step(this.toInput(this.controls), copy);
      this.plain.read(copy, to, false);
      alignRotation(to, from, dims);
    } else {
      alignRotation(from, to, dims);
    }
    const fade = Math.exp(-frameMs / CORRECTION_MS);
    for (let column = 0; column < pose; column++) {
      error[column] = Math.abs(error[column]) > 1e-6 ? error[column] * fade : 0;
      to[column] = from[column] + (to[column] - from[column]) * share + error[column];
    }
    normalise(to, dims);
    record.definition!.adapter.write(record.object!, to, false);
    if (!record.mine)
      record.definition!.properties.forEach(({ name, get }, index) => get || record.note(index, state[name]));
  }
}
