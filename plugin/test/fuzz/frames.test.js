import fc from 'fast-check';
import { FrameReader, FrameWriter } from '../../src/transports/colyseus/frames.js';

const numRuns = Number(process.env.FUZZ_INPUTS ?? 5000);
const LIMIT = 300;

test('any frames give messages within the limit and within what arrived, or malformed-packet', () => {
  const byte = fc.oneof(fc.nat(8), fc.nat(255));
  const frames = fc.array(fc.array(byte, { maxLength: 40 }), { maxLength: 6 });
  const property = fc.property(frames, (bodies) => {
    const sizes = [];
    const reader = new FrameReader(LIMIT, (message) => sizes.push(message.length));
    try {
      for (const body of bodies) reader.read(Uint8Array.of(17, 0, ...body));
    } catch (error) {
      if (error.code !== 'malformed-packet') throw error;
    }
    return (
      sizes.every((size) => size <= LIMIT) && sizes.reduce((sum, size) => sum + size + 1, 0) <= bodies.flat().length
    );
  });
  fc.assert(property, { seed: 1, numRuns });
}, 3_600_000);

test('messages come out as they went in, wherever the frames are cut', () => {
  const sizes = fc.array(fc.tuple(fc.oneof(fc.nat(3), fc.nat(LIMIT)), fc.boolean()), { maxLength: 8 });
  const property = fc.property(sizes, fc.integer({ min: 3, max: 700 }), (steps, maxFrameBytes) => {
    const sent = steps.map(([size], index) => Buffer.alloc(size, `${index}abcdefg`));
    const received = [];
    const writer = new FrameWriter(maxFrameBytes);
    const reader = new FrameReader(LIMIT, (message) => received.push(message));
    const socket = { send: (frame) => frame.length <= maxFrameBytes && reader.read(frame) };
    steps.forEach(([, flush], index) => {
      writer.write(sent[index]);
      if (flush) writer.flush(socket);
    });
    writer.flush(socket);
    return received.length === sent.length && sent.every((message, index) => message.equals(received[index]));
  });
  fc.assert(property, { seed: 2, numRuns });
}, 3_600_000);
