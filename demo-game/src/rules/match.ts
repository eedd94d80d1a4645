import type { Entity, Kind, Lobby, Pose2D, SyncView } from 'scenelink';
import type { Point } from './arena.js';
import { steerBot } from './bots.js';
import { PROGRESS_FIELDS, Referee, type Progress } from './referee.js';
import { readSettings, type Settings } from './settings.js';
import {
  CONTROLS,
  isFlying,
  isSteeredHere,
  SHIP_FIELDS,
  stepShip,
  type Controls,
  type Ship,
  type ShipState,
} from './ship.js';
import { judgeShot, traceShot } from './shots.js';
import { isFree, STAR_FIELDS, Stars } from './stars.js';

/** What the rules need of whoever shows them: a Phaser scene, or a test. */
export interface Stage {
  createShip(seat: number): Pose2D;
  createStar(): Pose2D;
  readControls(ship: Ship, foes: readonly Ship[]): Controls;
  showShot(ship: Ship, end: Point): void;
}

/** One lobby's game, with no engine in it: what is synced, and who does what on each tick. */
export class Match {
  readonly settings: Settings;
  readonly shipKind: Kind<Pose2D, ShipState, void, '2d'>;
  readonly stars: Stars;
  /** The phase and the clock. Like the ships, it passes to the next host. */
  readonly board: Entity<Pose2D, Progress, '2d'>;

  constructor(
    readonly lobby: Lobby,
    private readonly sync: SyncView<Pose2D>,
    private readonly stage: Stage,
  ) {
    this.settings = readSettings(lobby.data);

    this.shipKind = sync.define('ship', ({ state }) => stage.createShip(state.seat), {
      state: SHIP_FIELDS,
      // The ship of a player who leaves flies on as a bot.
      onOwnerLeave: 'host',
      predict: {
        input: CONTROLS,
        read: (ship) => this.readControls(ship),
        step: stepShip,
        onStep: (ship) => this.afterStep(ship),
      },
    });
    this.shipKind.on('message', (ship, name, data) => {
      if (name === 'hit') this.stars.shakeOff(ship);
      if (name === 'shot' && !ship.isControlled && Array.isArray(data)) {
        stage.showShot(ship, { x: Number(data[0]), y: Number(data[1]) });
      }
    });

    const starKind = sync.define('star', stage.createStar, { state: STAR_FIELDS, allowRequest: isFree });
    this.stars = new Stars(starKind, stage.createStar);

    const origin = (): Pose2D => ({ x: 0, y: 0, rotation: 0 });
    const boardKind = sync.define('board', origin, { state: PROGRESS_FIELDS, authority: 'host' });
    this.board = boardKind.adopt(origin(), { key: 'board' });

    const referee = new Referee(this);
    sync.on('tick', (_tick, dt) => lobby.isOwner && referee.tick(dt));
  }

  get progress(): Progress {
    return this.board.state;
  }

  /** In order of seat. */
  get ships(): Ship[] {
    return [...this.shipKind.entities.values()].sort((a, b) => a.state.seat - b.state.seat);
  }

  get ownShip(): Ship | undefined {
    return this.ships.find((ship) => ship.isControlled);
  }

  /** True before and after a match, while players say whether they are ready. */
  get isWaiting(): boolean {
    return this.progress.phase === 'warmup' || this.progress.phase === 'results';
  }

  /** So that nobody holds the others up, a clock runs once the host is ready, or for a rematch once anyone is. */
  get isCountingDown(): boolean {
    const { members, ownerId } = this.lobby;
    return this.progress.phase === 'warmup' ? this.isReady(ownerId) : members.some(({ id }) => this.isReady(id));
  }

  shipAt(seat: unknown): Ship | undefined {
    return this.ships.find(({ state }) => state.seat === seat);
  }

  /** Members say which match they are ready for, so nothing has to be reset when it starts. */
  isReady(memberId: string): boolean {
    return this.lobby.member(memberId)?.data.readyFor === this.progress.match + 1;
  }

  setReady(isReady: boolean): Promise<void> {
    return this.lobby.setMemberData({ readyFor: isReady ? this.progress.match + 1 : null });
  }

  /** Once a frame, after the ships have moved. */
  update(dt: number): void {
    if (this.progress.phase === 'countdown') this.stars.sendHome();
    else this.stars.move(this.ships, dt);
  }

  private foesOf(ship: Ship): Ship[] {
    return this.ships.filter((other) => other !== ship && isFlying(other));
  }

  private readControls(ship: Ship): Controls {
    if (ship.isControlled) return this.stage.readControls(ship, this.foesOf(ship));
    return steerBot(ship, this.foesOf(ship), this.stars.all, this.sync.time / 1000);
  }

  /** Runs once for each tick, on the host and on the ship's pilot, and is never replayed. */
  private afterStep(ship: Ship): void {
    const { fired, dashed, parked } = ship.state;
    // The pilot sees the beam at once. Whether it hit is for the host to say.
    if (fired && ship.isControlled) {
      this.stage.showShot(ship, traceShot(ship.state, this.foesOf(ship), (foe) => foe.object).end);
    }
    if (fired && ship.isMine) judgeShot(ship, this.foesOf(ship), this.progress.phase === 'play');
    if (dashed && ship.isMine) ship.send('dash');
    if (isSteeredHere(ship) && isFlying(ship) && !parked) this.stars.collect(ship, this.sync.tick);
  }
}
