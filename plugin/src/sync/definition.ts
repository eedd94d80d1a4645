import { requireArgument } from '../core/errors.js';
import type { Engine, ObjectAdapter, ObjectField } from './adapter.js';
import type { Entity } from './entity.js';
import type { Kind } from './kind.js';
import {
  ANGLE_STEPS,
  MAX_FIELDS,
  MAX_NAME_LENGTH,
  UNIT_QUATERNION,
  createLayout,
  defaultOf,
  isText,
  stepOf,
  toColumn,
  type Layout,
} from './layout.js';
import type { Field, KindOptions, Schema, Space, SyncOptions } from './types.js';

/** A field of `entity.state`, or one with accessors on the object. */
export type Property = { readonly name: string; readonly field: Field } & Partial<ObjectField<object>>;

/** A kind as this member's game defined it. */
export interface Definition {
  readonly kind: Kind;
  readonly create: ((entity: Entity, args: unknown) => object) | null;
  readonly options: KindOptions<unknown, Schema, Schema>;
  readonly space: Space;
  readonly adapter: ObjectAdapter<object>;
  readonly layout: Layout;
  /** In the order of the columns, and then the strings. */
  readonly properties: readonly Property[];
  readonly inputs: readonly Property[];
  /** The size of one step of each smooth column. */
  readonly steps: Float64Array;
  /** Their reciprocals. */
  readonly scales: Float64Array;
}

/** By object: the number of its controller's latest input that the host has run. */
export const inputsRun = /* @__PURE__ */ new WeakMap<object, number>();

/** A predicted entity's first column after its pose, so that a new host knows with which input to carry on. */
const INPUT_RUN: Property = {
  name: '',
  field: { type: 'number', precision: 1, smooth: true },
  get: (object) => inputsRun.get(object) ?? 0,
  set() {},
};

const POSE_NAMES = ['x', 'y', 'rotation', 'position', 'quaternion'];

function requireRange(name: string, value: unknown, min: number, max: number): void {
  const fits = value === undefined || (typeof value === 'number' && value >= min && value <= max);
  requireArgument(fits, `${name} must be a number from ${min} to ${max}.`);
}

function requireChoice(name: string, value: unknown, ...choices: string[]): void {
  requireArgument(value === undefined || choices.includes(value as string), `${name} must be ${choices.join(' or ')}.`);
}

/** Fills in the defaults, or throws `invalid-argument`. */
export function resolveSyncOptions(options?: SyncOptions): Required<SyncOptions> {
  const { sendRate = 20, tickRate = 60, bytesPerSecond = Infinity, maxRewindMs = 750 } = options ?? {};
  requireRange('sync.sendRate', sendRate, 1, 60);
  requireRange('sync.tickRate', tickRate, 1, 240);
  requireRange('sync.bytesPerSecond', bytesPerSecond, 500, Infinity);
  requireRange('sync.maxRewindMs', maxRewindMs, 0, 1000);
  return { sendRate, tickRate, bytesPerSecond, maxRewindMs };
}

/** Sorted, so that the order in which a game lists its fields does not matter. */
function listFields(schema: Schema = {}, ...types: string[]): Property[] {
  return Object.keys(schema)
    .sort()
    .map((name) => {
      const field = schema[name];
      requireArgument(name !== '__proto__', 'A field cannot be named __proto__.');
      requireChoice(`The type of '${name}'`, field?.type ?? '', 'number', 'boolean', 'enum', ...types);
      requireRange(`The precision of '${name}'`, stepOf(field), 1e-9, 1e9);
      const lacksValues = field.type === 'enum' && !(Array.isArray(field.values) && field.values.length > 0);
      requireArgument(!lacksValues, `The enum '${name}' needs a list of values.`);
      requireArgument(!isNaN(toColumn(field, defaultOf(field))), `The default of '${name}' does not fit its type.`);
      return { name, field };
    });
}

/** 0 for smooth, 1 for stepped and 2 for a string. */
function sectionOf({ field }: Property): number {
  return field.type === 'string' ? 2 : field.type === 'number' && field.smooth ? 0 : 1;
}

export function createDefinition(
  kind: Kind,
  create: Definition['create'],
  given: Definition['options'] | undefined,
  engine: Engine<object, unknown>,
): Definition {
  const options = { ...given };
  const { space = engine.space, precision = space === '3d' ? 1 / 1024 : 1 / 16, predict } = options;
  const { name } = kind;
  requireArgument(name && isText(name, MAX_NAME_LENGTH), `A kind needs a name of 1 to ${MAX_NAME_LENGTH} characters.`);
  requireArgument(create === null || typeof create === 'function', `'${name}' needs a function that makes its object.`);
  requireChoice('space', space, '2d', '3d');
  requireChoice('authority', options.authority, 'host', ...(predict ? [] : ['owner']));
  requireChoice('onOwnerLeave', options.onOwnerLeave, 'despawn', 'host');
  requireRange('precision', precision, 1e-9, 1e9);
  requireRange('range', options.range, 0, Infinity);
  if (typeof options.priority !== 'function') requireRange('priority', options.priority, 0, 1e6);
  const state = listFields(options.state, 'string');
  const inputs = listFields(predict?.input);
  if (predict) {
    const hasFunctions = typeof predict.read === 'function' && typeof predict.step === 'function';
    requireArgument(hasFunctions, 'predict needs the functions read and step.');
    const clashes = options.parent || state.some((property) => POSE_NAMES.includes(property.name));
    requireArgument(!clashes, `A predicted kind has no parent, and no state named ${POSE_NAMES.join(', ')}.`);
  }

  const adapter = engine.adapt({ ...options, space });
  const properties = [...(predict ? [INPUT_RUN] : []), ...state, ...(adapter.fields ?? [])].sort(
    (a, b) => sectionOf(a) - sectionOf(b),
  );
  requireRange('The count of fields', properties.length + inputs.length, 0, MAX_FIELDS);
  const section = (index: number): Property[] => properties.filter((property) => sectionOf(property) === index);
  const describe = ({ name, field }: Property): unknown => [
    name,
    field.type === 'enum' ? field.values : field.type + stepOf(field),
  ];
  const signature = JSON.stringify([precision, properties.map(describe), predict && inputs.map(describe)]);
  requireRange(`The length of the fields' names and values`, signature.length, 0, 16_000);
  const dims = space === '3d' ? 3 : 2;
  const layout = createLayout([
    name,
    dims,
    ...[0, 1, 2].map((index) => section(index).length),
    options.onOwnerLeave === 'host',
    options.authority === 'host' || !!predict,
    signature,
  ]);
  const turnStep = dims === 3 ? 1 / UNIT_QUATERNION : (2 * Math.PI) / ANGLE_STEPS;
  const steps = Float64Array.from({ length: layout.smooth }, (_, column) =>
    column < dims ? precision : column < layout.pose ? turnStep : stepOf(properties[column - layout.pose].field),
  );
  return {
    kind,
    create,
    options,
    space,
    adapter,
    layout,
    properties,
    inputs,
    steps,
    scales: steps.map((step) => 1 / step),
  };
}
