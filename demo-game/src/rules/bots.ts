import { ahead, bearing, cheapest, clearRange, distance, type Point } from './arena.js';
import { IDLE, type Controls, type Ship } from './ship.js';
import { lockOn } from './shots.js';
import { isFree, type Star } from './stars.js';

/** A bot with this many stars stops hunting and runs. */
const RICH = 4;
/** Bots are a little slower and less sure of aim than a player, so that a newcomer can win. */
const THROTTLE = 0.8;
const WOBBLE = 0.24;
const LOOK_AHEAD = 110;
const DETOURS = [0, 0.6, -0.6, 1.2, -1.2, 1.9, -1.9, Math.PI];

function chooseCourse({ state: bot }: Ship, foes: readonly Ship[], stars: readonly Star[]): number | undefined {
  const range = ({ object }: { object: Point }): number => distance(bot, object);
  const star = cheapest(stars.filter(isFree), range);
  const prey = cheapest(foes, (foe) => range(foe) - 160 * foe.state.load - 2 * foe.state.points);
  const threat = cheapest(foes, range);
  if (star && (range(star) < 260 || bot.load < RICH)) return bearing(bot, star.object);
  if (threat && bot.load >= RICH) return bearing(threat.object, bot) + 0.5;
  // Close to its prey it circles, each seat its own way round.
  return prey && bearing(bot, prey.object) + (range(prey) < 200 ? (bot.seat % 2 ? 1.5 : -1.5) : 0);
}

/** A bot's controls. It remembers nothing, so any host can take it over. `seconds` is the shared clock. */
export function steerBot(ship: Ship, foes: readonly Ship[], stars: readonly Star[], seconds: number): Controls {
  const bot = ship.state;
  const wish = chooseCourse(ship, foes, stars);
  if (wish === undefined) return IDLE;
  const star = cheapest(stars.filter(isFree), ({ object }) => distance(bot, object));
  const room = Math.min(LOOK_AHEAD, star ? distance(bot, star.object) : Infinity);
  const course = wish + (DETOURS.find((turn) => clearRange(bot, wish + turn) >= room) ?? 0);
  const { x: moveX, y: moveY } = ahead({ x: 0, y: 0 }, course, THROTTLE);

  const mood = seconds + bot.seat * 1.7;
  const worthShooting = foes.filter(({ state }) => state.load > 0);
  const target = lockOn(bot, bot.rotation, 2, worthShooting);
  return {
    moveX,
    moveY,
    aim: (target ?? 0) + Math.sin(mood * 3.1) * WOBBLE,
    aiming: target !== undefined,
    fire: target !== undefined && Math.sin(mood * 1.9) > -0.1,
    dash: Math.sin(mood * 0.9) > 0.98,
  };
}
