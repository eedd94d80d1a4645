import { until } from '../support/until.js';

/** The colour that a page shows at a point, as 0xRRGGBB. */
async function colourAt(page, [x, y]) {
  const picture = await page.screenshot({ encoding: 'base64', optimizeForSpeed: true });
  return page.evaluate(
    async (picture, x, y) => {
      const bitmap = await createImageBitmap(await (await fetch(`data:image/png;base64,${picture}`)).blob());
      const context = new OffscreenCanvas(1, 1).getContext('2d');
      context.drawImage(bitmap, -x, -y);
      const [red, green, blue] = context.getImageData(0, 0, 1, 1).data;
      return (red << 16) | (green << 8) | blue;
    },
    picture,
    x,
    y,
  );
}

/** Waits until a player would see this colour at this point, and calls `beforeLook` ahead of each look. */
export function untilColour(page, point, colour, beforeLook) {
  const look = async () => (await beforeLook?.(), (await colourAt(page, point)) === colour);
  return until(look, `#${colour.toString(16)} at ${point}`, 90_000);
}
