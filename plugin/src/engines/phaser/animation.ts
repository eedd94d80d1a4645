import type * as Phaser from 'phaser';
import type { ObjectField } from '../../sync/index.js';

type Sprite = Phaser.GameObjects.Sprite;

/**
 * What a sprite shows: an animation's key and whether it runs in reverse, or a texture's key and a frame.
 * `run` counts the starts, so that an attack that is played twice is seen twice.
 */
type Look = [run: number, key: string, detail: boolean | string | number];

interface Playback {
  run: number;
  look?: Look;
  /** `look` as it is sent: one text, so that its parts arrive together. */
  text: string;
}

const playbacks = new WeakMap<Sprite, Playback>();

function playbackOf(sprite: Sprite): Playback {
  if (!playbacks.has(sprite)) {
    const playback = { run: 0, text: '' };
    playbacks.set(sprite, playback);
    sprite.on('animationstart', () => playback.run++).on('animationrestart', () => playback.run++);
  }
  return playbacks.get(sprite)!;
}

/** Only changes are sent. Each member's Phaser turns the frames by itself. */
export const ANIMATION: ObjectField<Sprite> = {
  name: 'animation',
  field: { type: 'string' },
  get(sprite) {
    const { anims, frame } = sprite;
    if (!frame) return '';
    const playback = playbackOf(sprite);
    const { run, look } = playback;
    const key = anims?.isPlaying ? anims.currentAnim!.key : frame.texture.key;
    const detail = anims?.isPlaying ? anims.inReverse : frame.name;
    if (look?.[0] !== run || look[1] !== key || look[2] !== detail) {
      playback.text = JSON.stringify((playback.look = [run, key, detail]));
    }
    return playback.text;
  },
  set(sprite, text: string) {
    if (!text || !sprite.frame) return;
    const { anims } = sprite;
    const playback = playbackOf(sprite);
    const [run, key, detail] = JSON.parse(text) as Look;
    const isSameRun = run === playback.run;
    if (typeof detail !== 'boolean') {
      // One that ends by itself is left to, so that `animationcomplete` fires here too.
      const isEnding =
        isSameRun && anims?.repeatCounter === 0 && anims.currentAnim?.frames.at(-1)?.textureFrame === detail;
      if (isEnding && anims.isPlaying) return;
      anims?.pause();
      if (sprite.scene.textures.exists(key)) sprite.setTexture?.(key, detail);
    } else if (isSameRun && anims?.currentAnim?.key === key) {
      anims.resume();
      if (anims.inReverse !== detail) anims.reverse();
    } else if (detail) anims?.playReverse(key);
    else anims?.play(key);
    playback.run = Number(run) || 0;
  },
};
