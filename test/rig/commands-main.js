// Gives commands to the rig's cards, and prints what each took on the emulated clock.
import { devicesNamed } from '../../dist/src/device/names.js';
import { ClContext } from '../../dist/src/device/opencl/api/context.js';

const BYTES = 2 ** 20;
const SOURCE = `kernel void smooth(global const int *from, global int *to, int count) {
  int index = get_global_id(0);
  if (index < 1 || index >= count) return;
  to[index] = from[index - 1] + from[index] + from[index + 1];
}`;

const cards = (await devicesNamed('gpu', { f64: false })).map(({ name, adapter }) => {
  const context = new ClContext({ ...adapter, name });
  const [down, up] = [0, 1].map(() => context.createQueue({ profiling: true }));
  const { bytes: pinned, event } = down.map(context.createPinnedBuffer(2 * BYTES), 'both');
  event.wait();
  const [from, to] = [0, 1].map(() => context.createBuffer(BYTES));
  return {
    read: (into = pinned.subarray(0, BYTES)) => down.read(to, 0, into),
    write: (cells = pinned.subarray(BYTES)) => up.write(from, 0, cells),
    smooth(count) {
      const kernel = context.build(SOURCE).createKernel('smooth');
      return down.launchWithEvent(kernel.setArguments([from, to, Int32Array.of(count)]), [BYTES / 4], [64]);
    },
  };
});

/** Each event's start and end in seconds. */
async function spans(...events) {
  await Promise.all(events.map((event) => event.done()));
  return events.map(({ span }) => [Number(span.start) / 1e9, Number(span.end) / 1e9]);
}

const scenes = {
  read: (card) => spans(cards[card].read()),
  pageable: (card) => spans(cards[card].read(new Uint8Array(BYTES))),
  duplex: (card) => spans(cards[card].read(), cards[card].write()),
  together: (...chosen) => spans(...chosen.map((card) => cards[card].read())),
  smooth: (card, ...counts) => spans(...counts.map((count) => cards[card].smooth(count))),
  async result(card) {
    await cards[card].write(Int32Array.from({ length: BYTES / 4 }, (_, index) => index ** 2 % 1000)).done();
    cards[card].smooth(8);
    const cells = new Int32Array(4);
    await cards[card].read(cells).done();
    return [...cells.subarray(1)];
  },
};

const answers = [];
for (const [scene, ...args] of JSON.parse(process.argv[2])) answers.push(await scenes[scene](...args));
console.log(JSON.stringify(answers));
