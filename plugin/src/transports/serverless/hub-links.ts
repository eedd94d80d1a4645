import * as v from 'valibot';
import type { Clock } from '../../core/clock.js';
import type { Runtime } from '../../core/runtime.js';
import { decodeValue, sameValue } from '../../core/values.js';
import { counterSchema, lobbyChangeSchema, lobbyStateSchema } from '../../hub/lobby-schemas.js';
import { labelSchema, text } from '../../hub/schemas.js';
import { FAILURE, PUSH, REPLY } from '../../protocol/hub-messages.js';
import { LEAVE_REASONS } from '../../protocol/lobby-state.js';
import type { Link } from '../../protocol/transport.js';

/** Two ends within one page. They deliver when the running code is done, so they work during `pagehide` too. */
export function createLocalLinks(clock: Clock): [Link, Link] {
  let open = true;
  const end = (other: () => Link): Link => ({
    send(bytes) {
      if (open) clock.defer(() => other().onmessage?.(bytes));
    },
    close() {
      if (open) clock.defer(() => other().onclose?.());
      open = false;
    },
  });
  const ends: [Link, Link] = [end(() => ends[1]), end(() => ends[0])];
  return ends;
}

function frameSchemas(lobbyCode: string): Record<number, v.GenericSchema> {
  const code = v.literal(lobbyCode);
  const reason = v.picklist([...LEAVE_REASONS, 'owner-left']);
  const state = v.pipe(
    lobbyStateSchema,
    v.check((other) => other.code === lobbyCode),
  );
  const push = (topic: string, payload: v.GenericSchema) => v.tuple([v.literal(topic), payload]);
  return {
    [REPLY]: v.union([
      v.tuple([v.literal(0), v.object({ boot: labelSchema, seatMs: counterSchema })]),
      v.tuple([counterSchema, v.union([v.null(), code, reason])]),
    ]),
    [FAILURE]: v.tuple([v.number(), labelSchema, text(1024)]),
    [PUSH]: v.union([
      push('lobby.change', v.object({ code, change: lobbyChangeSchema })),
      push('lobby.state', v.object({ state, handle: counterSchema })),
      push('lobby.close', v.object({ code, reason })),
    ]),
  };
}

/** The client's end of a link to a hub in another player's page. What that hub says is checked like any peer's words. */
export function guardHubLink(link: Link, code: string, runtime: Runtime, onEnd: () => void): Link {
  const schemas = frameSchemas(code);
  const guarded: Link = {
    send: (bytes, reliable) => link.send(bytes, reliable),
    close() {
      onEnd();
      link.onmessage = link.onclose = undefined;
      link.close();
    },
    get bufferedBytes() {
      return link.bufferedBytes;
    },
    get viaTurn() {
      return link.viaTurn;
    },
  };
  link.onclose = () => {
    onEnd();
    guarded.onclose?.();
  };
  link.onmessage = (bytes) => {
    const schema = schemas[bytes[0]!];
    if (!schema || isSound(schema, bytes)) guarded.onmessage?.(bytes);
    else runtime.log('warn', "Dropped malformed data from the lobby's host.");
  };
  return guarded;
}

/** The frame is passed on as it came, so it may hold nothing that the schema would have left out. */
function isSound(schema: v.GenericSchema, frame: Uint8Array): boolean {
  try {
    const body = decodeValue(frame.subarray(1));
    const checked = v.parse(schema, body);
    return frame[0] !== PUSH || sameValue(checked, body);
  } catch {
    return false;
  }
}
