import { FOCUS, packList } from './ops.js';
import type { EntityRecord } from './record.js';
import type { Session } from './session.js';
import type { Viewer } from './viewer.js';

/** An entity in view leaves a little further out than it enters, so that it does not flicker at the edge. */
const LEAVE_FACTOR = 1.1;
const FOCUS_INTERVAL_MS = 150;
const MIN_PRIORITY = 0.01;

/** Who needs to see what, and how badly. */
export class Interest {
  private sentFocus = '';
  private sentAt = -Infinity;

  constructor(private readonly session: Session) {}

  /** Whether an entity's kind can hide it from anyone. */
  applies({ definition, isKeyed }: EntityRecord): boolean {
    return (definition?.options.range ?? definition?.options.relevant) !== undefined && !isKeyed;
  }

  isRelevant(record: EntityRecord, { slot, id, focus }: Viewer, isInView: boolean): boolean {
    if (!this.applies(record) || record.controller === slot) return true;
    const { range, relevant } = record.definition!.options;
    if (range !== undefined && focus) {
      let root = record;
      while (root.parent) root = root.parent;
      let squared = 0;
      for (let axis = 0; axis < root.layout.dims; axis++) {
        squared += (root.values[axis] * root.definition!.steps[axis] - focus[axis]) ** 2;
      }
      if (squared > (isInView ? range * LEAVE_FACTOR : range) ** 2) return false;
    }
    try {
      return !relevant || !!relevant(record.entity as never, id);
    } catch (error) {
      record.fail(error);
      return isInView;
    }
  }

  priority(record: EntityRecord, viewer: Viewer): number {
    const priority = record.definition?.options.priority ?? 1;
    try {
      const share = typeof priority === 'function' ? priority(record.entity as never, viewer.id) : priority;
      return share > MIN_PRIORITY ? share : MIN_PRIORITY;
    } catch (error) {
      record.fail(error);
      return 1;
    }
  }

  /** Tells the others where this member looks from, if that has changed. */
  shareFocus(now: number, force = false): void {
    if (now - this.sentAt < FOCUS_INTERVAL_MS && !force) return;
    let point: number[] = [];
    for (const { focus } of this.session.views) if (focus) point = [focus.x, focus.y, focus.z ?? 0];
    const text = point.join();
    if (!point.every(Number.isFinite) || (text === this.sentFocus && !(force && text))) return;
    this.sentFocus = text;
    this.sentAt = now;
    for (const viewer of this.session.viewers.values()) viewer.send(packList(FOCUS, point), true);
  }
}
