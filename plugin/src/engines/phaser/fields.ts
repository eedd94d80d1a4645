import type * as Phaser from 'phaser';
import { scaleField, type Field, type ObjectField } from '../../sync/index.js';
import { ANIMATION } from './animation.js';
import { rescale } from './bodies.js';

/** What else of a game object is synced. Every member must choose alike. */
export interface PhaserKindOptions {
  /** `flipX` and `flipY`. */
  flip?: boolean;
  visible?: boolean;
  /** It glides, as the pose does. */
  alpha?: boolean;
  /** One colour for the whole object, and whether it multiplies or fills. */
  tint?: boolean;
  /** The animation that plays, and while none does, the texture and frame. */
  animation?: boolean;
}

type Sprite = Phaser.GameObjects.Sprite;
type Value = number | boolean;

/** An object that lacks the property, as a shape lacks a tint, counts as having the default. */
function property(name: string, field: Field & { default: Value }): ObjectField<object> {
  return {
    name,
    field,
    get: (object) => (object as Record<string, Value>)[name] ?? field.default,
    set: (object, value) => name in object && Reflect.set(object, name, value),
  };
}

const flag = (name: string, usual: boolean): ObjectField<object> => property(name, { type: 'boolean', default: usual });

const scale = (axis: 'scaleX' | 'scaleY'): ObjectField<Sprite> => ({
  ...scaleField(axis, (object) => object, axis),
  set: (object, value: number) => rescale(object, axis, value),
});

const TINT: ObjectField<Sprite> = {
  name: 'tint',
  field: { type: 'number', precision: 1, default: 0xffffff },
  get: (object) => object.tint ?? 0xffffff,
  set(object, colour: number) {
    // Phaser 3 stops filling when the colour is set.
    const mode = TINT_MODE.get(object);
    object.setTint?.(colour);
    TINT_MODE.set(object, mode as never);
  },
};

/** Phaser 3 has a flag for filling, where Phaser 4 has modes, of which filling is number 1. */
const TINT_MODE: ObjectField<{ tintMode?: number; tintFill?: boolean }> = {
  name: 'tintMode',
  field: { type: 'number', precision: 1 },
  get: (object) => object.tintMode ?? Number(object.tintFill ?? 0),
  set(object, mode: number) {
    if ('tintMode' in object) object.tintMode = mode;
    else if ('tintFill' in object) object.tintFill = mode === 1;
  },
};

/** The fields that a kind's options ask for. */
export function listFields(options: PhaserKindOptions & { scale?: boolean }): ObjectField<Sprite>[] {
  const fields: (ObjectField<Sprite>[] | false | undefined)[] = [
    options.scale && [scale('scaleX'), scale('scaleY')],
    options.flip && [flag('flipX', false), flag('flipY', false)],
    options.visible && [flag('visible', true)],
    options.alpha && [property('alpha', { type: 'number', precision: 1 / 256, smooth: true, default: 1 })],
    options.tint && [TINT, TINT_MODE],
    options.animation && [ANIMATION],
  ];
  return fields.flatMap((some) => some || []);
}
