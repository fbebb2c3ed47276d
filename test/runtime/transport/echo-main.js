// Worker 1 of each group that it is sent. It answers every packet from worker 0 with each byte plus one.
import { Endpoint } from '../../../dist/src/runtime/transport/endpoint.js';

const endpoint = process.argv[2] === 'unshared' ? new Endpoint(async () => undefined) : new Endpoint();
process.on('message', async ({ group, addresses, count }) => {
  const peers = endpoint.join({ group, worker: 1, addresses });
  process.send('joined');
  for (let packet = 0; packet < count; packet++) {
    const { payload, release } = await peers.take(0, 7);
    const answer = peers.allocate(0, payload.length);
    answer.set(payload.map((byte) => byte + 1));
    release();
    peers.send(0, 7, answer);
  }
});
process.send(await endpoint.address(true));
