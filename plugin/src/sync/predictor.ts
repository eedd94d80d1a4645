import { malformed } from '../core/bytes.js';
import { callGuarded } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import { MAX_QUANTISED, isCount, toColumn } from './layout.js';
import { Motion, type Input } from './motion.js';
import { INPUT, MAX_PACKET_BYTES, STATE, packList } from './ops.js';
import type { EntityRecord, State } from './record.js';
import type { Session } from './session.js';

/** After a longer stall the missed ticks are skipped. */
const MAX_CATCH_UP_MS = 300;
/** How much input either end keeps. A controller who is this far ahead of the host stands still. */
const MAX_INPUT_SECONDS = 2;
const INPUT_INTERVAL_MS = 30;
/** The host runs a controller's inputs at most this much faster than its own clock, whatever they send. */
const MAX_PACE = 1.05;
/** A queue longer than this is worked off at once. A shorter one is the buffer against jitter. */
const MAX_QUEUE_SECONDS = 0.15;

/** The fixed tick, and prediction on it: the controller runs its inputs at once, and the host runs them again. */
export class Predictor {
  tick = 0;
  private readonly records = new Set<EntityRecord>();
  private inputsSentAt = 0;

  constructor(private readonly session: Session) {}

  private get maxInputs(): number {
    return MAX_INPUT_SECONDS * this.session.options.tickRate;
  }

  /** Whether this member steers an entity that another simulates. */
  get isSteering(): boolean {
    return [...this.records].some(({ mine }) => !mine);
  }

  /** Starts or stops simulating an entity, as its owner and controller require. */
  assign(record: EntityRecord): void {
    if (record.definition?.options.predict && (record.mine || record.controller === this.session.self)) {
      if (!record.motion) {
        const motion = (record.motion = new Motion(record));
        motion.takePose();
        // A new host is sent at once all that the old one never ran.
        motion.credit = this.maxInputs;
      }
      this.records.add(record);
    } else {
      record.motion = null;
      this.records.delete(record);
    }
  }

  frame(now: number, frameMs: number): void {
    const { session } = this;
    const { tickRate } = session.options;
    // The nudge keeps a frame that falls exactly on a tick from landing on either side by rounding.
    const position = (session.clock.read(now) * tickRate) / 1000 + 1e-6;
    const due = Math.floor(position);
    if (Math.abs(due - this.tick) > Math.max(2, (MAX_CATCH_UP_MS * tickRate) / 1000)) this.tick = due - 1;
    this.each((motion) => this.readControls(motion));
    while (this.tick < due && !session.isClosed) {
      this.tick++;
      this.each((motion) => this.run(motion, this.tick === due));
      for (const view of session.views) view.emit('tick', this.tick, 1 / tickRate);
    }
    this.each((motion) =>
      motion.show(
        Math.max(0, position - this.tick),
        frameMs,
        this.isSteeredHere(motion.record) && !this.isCutOff(motion),
      ),
    );
  }

  /** The host sends each controller its state with every snapshot. A controller repeats all unanswered inputs. */
  send(now: number, isSnapshot: boolean): void {
    const { viewers } = this.session;
    const sendsInputs = now - this.inputsSentAt >= INPUT_INTERVAL_MS;
    if (sendsInputs) this.inputsSentAt = now;
    this.each((motion) => {
      const { record, inputs } = motion;
      if (record.mine) {
        const controller = isSnapshot && record.isAnnounced && viewers.get(record.controller);
        if (controller)
          controller.send(packList(STATE, [record.id, now * 4, motion.seq, record.jumps, ...motion.pack()]));
      } else if (sendsInputs && inputs.length > 0) {
        let packet = packInputs(record.id, inputs);
        for (let count = inputs.length; packet.length > MAX_PACKET_BYTES;) {
          packet = packInputs(record.id, inputs.slice(0, (count >>= 1) || 1));
        }
        viewers.get(record.owner)?.send(packet);
      }
    });
  }

  receiveInputs(slot: number, [id, firstSeq, ...rest]: unknown[]): void {
    const record = this.session.roster.records.get(id as string);
    if (!record?.motion || !record.mine || record.controller !== slot) return;
    const { motion } = record;
    const { inputs } = motion;
    let columns: unknown;
    let viewTime = 0;
    for (let index = 0, seq = firstSeq as number; index < rest.length; index += 2, seq++) {
      columns = rest[index + 1] || columns;
      const isSound =
        isCount(seq, MAX_QUANTISED) &&
        Number.isInteger(rest[index]) &&
        Array.isArray(columns) &&
        columns.length === motion.controls.length &&
        columns.every((column) => typeof column === 'number' && isCount(Math.abs(column), MAX_QUANTISED));
      if (!isSound) throw malformed('an input');
      viewTime += rest[index] as number;
      const isNew = seq > (inputs.at(-1)?.seq ?? motion.seq);
      if (isNew && inputs.length < this.maxInputs) inputs.push({ seq, columns: columns as number[], viewTime });
    }
  }

  receiveState(slot: number, [id, time, seq, jumps, ...packed]: unknown[]): void {
    const record = this.session.roster.records.get(id as string);
    if (!record?.motion || record.owner !== slot) return;
    if (!isCount(time) || !isCount(seq) || !isCount(jumps)) throw malformed('the state of an entity');
    const { motion } = record;
    if (time <= motion.stateTime) return;
    motion.stateTime = time;
    motion.seq = Math.max(motion.seq, seq);
    const answered = motion.inputs.filter((input) => input.seq <= seq);
    motion.answered = [...motion.answered, ...answered].slice(-this.session.options.tickRate);
    motion.inputs = motion.inputs.filter((input) => input.seq > seq);
    try {
      if (motion.reconcile(packed, jumps > motion.jumps)) motion.jumps = jumps;
    } catch (error) {
      record.fail(error);
    }
  }

  private each(visit: (motion: Motion) => void): void {
    for (const record of this.records) {
      try {
        visit(record.motion!);
      } catch (error) {
        if (record.motion) record.fail(error);
      }
    }
  }

  private isSteeredHere({ controller }: EntityRecord): boolean {
    return controller === 0 || controller === this.session.self;
  }

  private isCutOff({ inputs }: Motion): boolean {
    return inputs.length >= this.maxInputs;
  }

  private readControls(motion: Motion): void {
    const { record, controls, isUsed } = motion;
    motion.followPlacement();
    if (!this.isSteeredHere(record)) return;
    const { options, inputs } = record.definition!;
    const read = options.predict!.read(record.entity as never) as State;
    motion.controls = motion.idleControls().map((idle, index) => {
      const { name, field } = inputs[index];
      // A press that falls between two ticks still counts.
      if (field.type === 'boolean' && !isUsed && controls[index]) return 1;
      const column = read[name] === undefined ? idle : toColumn(field, read[name]);
      if (!isNaN(column)) return column;
      record.fail(
        new NetError('invalid-field', `The input '${name}' of a ${record.layout.name} does not fit its field.`),
      );
      return idle;
    });
    motion.isUsed = false;
  }

  private run(motion: Motion, isLastOfFrame: boolean): void {
    const { session } = this;
    const { record } = motion;
    motion.followPlacement();
    motion.beginTick();
    if (!this.isSteeredHere(record)) return this.runQueue(motion);
    const { controls, used } = motion;
    const { inputs: fields } = record.definition!;
    // A new press goes to one tick only, so that a key that was down for one slow frame does not fire twice.
    const columns = isLastOfFrame
      ? controls
      : controls.map((column, at) => (fields[at].field.type === 'boolean' ? column & used[at] : column));
    motion.used = columns;
    motion.isUsed = true;
    if (!record.mine) {
      if (this.isCutOff(motion)) return;
      const viewTime = Math.max(0, Math.round(session.sources.get(record.owner)?.timeline.time ?? 0));
      motion.inputs.push({ seq: ++motion.seq, columns, viewTime });
    }
    this.advance(motion, columns);
  }

  /** The host waits for a late input instead of guessing it, so that loss never causes a misprediction. */
  private runQueue(motion: Motion): void {
    const { rewind, options } = this.session;
    const { tickRate } = options;
    const { inputs, record } = motion;
    motion.credit = Math.min(motion.credit + MAX_PACE, this.maxInputs);
    if (inputs.length === 0) {
      motion.spare = 0;
      // A controller who stays silent does not hang in the air for ever.
      if (++motion.starvedTicks > tickRate) this.advance(motion, motion.idleControls());
      return;
    }
    motion.starvedTicks = 0;
    motion.spare = Math.min(motion.spare, inputs.length - 1);
    if (this.tick % Math.ceil(2 * tickRate) === 0) {
      motion.surplus = motion.spare;
      motion.spare = Infinity;
    }
    const hurries = inputs.length > 1 + MAX_QUEUE_SECONDS * tickRate || (this.tick % 4 === 0 && motion.surplus-- > 1);
    for (
      let steps = hurries ? 2 + Math.floor(inputs.length / 16) : 1;
      steps > 0 && motion.credit >= 1 && inputs.length > 0 && record.motion;
      steps--
    ) {
      const { seq, columns, viewTime } = inputs.shift()!;
      motion.credit--;
      motion.noteRun(seq);
      rewind.acting = { slot: record.controller, viewTime };
      try {
        this.advance(motion, columns);
      } finally {
        rewind.acting = undefined;
      }
    }
  }

  private advance(motion: Motion, columns: readonly number[]): void {
    const { definition, entity } = motion.record;
    const predict = definition!.options.predict!;
    const input = motion.toInput(columns);
    motion.step(input);
    if (predict.onStep)
      callGuarded(this.session.report, 'onStep', () => predict.onStep!(entity as never, input as never));
  }
}

/** Each input is the change in its view time, then its columns, or 0 if they are those of the one before. */
function packInputs(id: string, inputs: readonly Input[]): Uint8Array {
  const rest = inputs.flatMap(({ viewTime, columns }, index) => {
    const before = inputs[index - 1] as Input | undefined;
    const repeats = before?.columns.every((column, at) => column === columns[at]);
    return [viewTime - (before?.viewTime ?? 0), repeats ? 0 : columns];
  });
  return packList(INPUT, [id, inputs[0].seq, ...rest]);
}
