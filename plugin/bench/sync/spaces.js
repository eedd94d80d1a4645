// The game's objects, by the number of dimensions. `visibleStep` is the least motion in a frame that shows.
export const SPACES = {
  2: {
    options: {},
    visibleStep: 1,
    create: () => ({ x: 0, y: 0, rotation: 0 }),
    write(object, pose) {
      object.x = pose[0];
      object.y = pose[1];
      object.rotation = pose[2];
    },
    position: ({ x, y }) => [x, y],
    angleTo: ({ rotation }, pose) => Math.acos(Math.cos(rotation - pose[2])),
  },
  3: {
    options: { space: '3d' },
    visibleStep: 0.02,
    create: () => ({ position: { x: 0, y: 0, z: 0 }, quaternion: { x: 0, y: 0, z: 0, w: 1 } }),
    write({ position, quaternion }, pose) {
      position.x = pose[0];
      position.y = pose[1];
      position.z = pose[2];
      quaternion.x = pose[3];
      quaternion.y = pose[4];
      quaternion.z = pose[5];
      quaternion.w = pose[6];
    },
    position: ({ position: { x, y, z } }) => [x, y, z],
    angleTo: ({ quaternion: q }, pose) =>
      2 * Math.acos(Math.min(1, Math.abs(q.x * pose[3] + q.y * pose[4] + q.z * pose[5] + q.w * pose[6]))),
  },
};
