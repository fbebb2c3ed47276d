import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { fileURLToPath } from 'node:url';
import { allReduce } from '../../../src/runtime/transport/all-reduce.js';
import { Endpoint, newGroupId } from '../../../src/runtime/transport/endpoint.js';
import { Mapping } from '../../../src/system/shared-memory.js';

const onLinux = process.platform === 'linux' ? test : test.skip;
const patternOf = (bytes, first) =>
  Buffer.alloc(
    bytes,
    Uint8Array.from({ length: 251 }, (_, at) => at + first),
  );

// No link keeps a process alive.
let keepAlive;
beforeAll(() => void (keepAlive = setInterval(() => undefined, 1000)));
afterAll(() => clearInterval(keepAlive));

describe('between processes', () => {
  const children = [];
  afterEach(() => children.splice(0).forEach((child) => child.kill()));

  async function startEcho(mode = 'shared') {
    const env = { ...process.env, TMPDIR: '/no/such/folder' };
    const child = fork(fileURLToPath(new URL('echo-main.js', import.meta.url)), [mode], {
      env,
      execArgv: [],
    });
    children.push(child);
    const endpoint = new Endpoint();
    const [[theirs], ours] = await Promise.all([once(child, 'message'), endpoint.address(true)]);
    return async (count) => {
      const membership = { group: newGroupId(), addresses: [ours, theirs] };
      child.send({ ...membership, count });
      await once(child, 'message');
      return endpoint.join({ ...membership, worker: 0 });
    };
  }

  /** Sends them all before it takes any answer. Gives the memory that each one went out and came back in. */
  async function echo(peers, sizes) {
    const blocks = sizes.map((bytes, index) => {
      const payload = peers.allocate(1, bytes);
      payload.set(patternOf(bytes, index));
      peers.send(1, 7, payload);
      return payload.buffer;
    });
    for (const [index, bytes] of sizes.entries()) {
      const { payload, release } = await peers.take(1, 7);
      expect(patternOf(bytes, index + 1).equals(payload)).toBe(true);
      blocks.push(payload.buffer);
      release();
    }
    return blocks;
  }

  test.each(['shared', 'unshared'])('%s memory carries packets in order, group after group', async (mode) => {
    const join = await startEcho(mode);
    const sizes = [300_001, 0, 1, 4032, 4033, 65_536, 0];
    // The first group sends before its link is made.
    for (let group = 0; group < 2; group++) {
      const peers = await join(2 * sizes.length);
      await echo(peers, sizes);
      await echo(peers, sizes);
      peers.leave();
    }
  });

  onLinux(
    'a payload stays in memory that both have mapped, which is reused, and unmapped on leaving',
    async () => {
      const peers = await (await startEcho())(2);
      await peers.connect([1]);
      const blocks = await echo(peers, [50_000]);
      (await echo(peers, [50_000])).forEach((block, index) => expect(block === blocks[index]).toBe(true));
      const names = blocks.map((block) => `halocline-${Mapping.of(block).name.id} `);
      const mapped = () => names.map((name) => readFileSync('/proc/self/maps', 'utf8').includes(name));
      expect(mapped()).toEqual([true, true]);
      peers.leave();
      expect(mapped()).toEqual([false, false]);
    },
  );

  test('a caller with the wrong secret is hung up on', async () => {
    const address = await new Endpoint().address(true);
    const socket = connect(address.socket.where).resume();
    socket.write(`${JSON.stringify({ secret: 'wrong', from: address, canMap: false })}\n`);
    await once(socket, 'close');
    expect(socket.bytesRead).toBe(0);
  });
});

describe('between threads', () => {
  async function groupOf(size) {
    const endpoints = Array.from({ length: size }, () => new Endpoint());
    const addresses = await Promise.all(endpoints.map((endpoint) => endpoint.address(false)));
    const group = newGroupId();
    const peers = endpoints.map((endpoint, worker) => endpoint.join({ group, worker, addresses }));
    return { endpoints, addresses, peers };
  }

  test.each([1, 2, 7, 64])('%i workers all-reduce in order, over a tree of links', async (size) => {
    const { endpoints, peers } = await groupOf(size);
    const listOf = (...list) => ({
      merge: (higher) => list.push(...higher),
      pack: () => Uint8Array.from(list),
    });
    const results = await Promise.all(
      peers.map(async (each, worker) => [
        [...(await allReduce(each, listOf(worker)))],
        [...(await allReduce(each, listOf(100 + worker)))],
      ]),
    );
    const workers = [...peers.keys()];
    expect(results).toEqual(peers.map(() => [workers, workers.map((worker) => 100 + worker)]));
    expect(endpoints.reduce((ends, { links }) => ends + links.size, 0)).toBe(2 * (size - 1));
  });

  test("a packet left by one group is not taken for the next one's", async () => {
    const { endpoints, addresses, peers } = await groupOf(2);
    peers[0].send(1, 5, peers[0].allocate(1, 1).fill(1));
    for (const each of peers) each.leave();
    const group = newGroupId();
    const [sender, receiver] = endpoints.map((endpoint, worker) =>
      endpoint.join({ group, worker, addresses }),
    );
    sender.send(1, 5, sender.allocate(1, 1).fill(2));
    expect([...(await receiver.take(0, 5)).payload]).toEqual([2]);
  });
});
