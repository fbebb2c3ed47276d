// The rig's own machines, as hwloc would export them. Speeds are GB/s in each direction, before the protocol's share.

const [X4, X8, X16] = [2, 4, 8];

const info = (name, value) => `<info name="${name}" value="${value}"/>`;

/** Half of a GTX 590. hwloc knows nothing of a card's memory bandwidth, so an entry of the rig's own gives it. */
function card(speed = X16, { name = 'GeForce GTX 590', bandwidth = 130 } = {}) {
  const details = info('GPUModel', name) + info('CUDAGlobalMemorySize', 1.5 * 2 ** 20);
  return {
    speed,
    body: `${info('RigBandwidth', bandwidth)}<object type="OSDev" subtype="CUDA">${details}</object>`,
  };
}

const bridge = (speed, ...children) => ({ speed, children });
const dualCard = (speed) => bridge(speed, card(), card());
const times = (count, make) => Array.from({ length: count }, make);

/** For each machine, the bandwidth of the host's memory, and then what hangs from each NUMA node. */
const PRESETS = {
  x79: [30, [dualCard(X16), dualCard(X16)]],
  'p67-native': [16, [dualCard(X8), dualCard(X8)]],
  'p67-nf200': [16, [bridge(X16, dualCard(X16), dualCard(X16))]],
  'narrow-card': [30, [card(), card(), card(X4 / 2), card()]],
  'narrow-uplink': [30, [card(), dualCard(X4), card()]],
  'two-numa': [30, [card(), card()], [card(), card()]],
  unequal: [
    30,
    [
      card(),
      card(X16, { name: 'GeForce GTX 550 Ti', bandwidth: 78 }),
      card(),
      card(X16, { name: 'GeForce GT 440', bandwidth: 40 }),
    ],
  ],
  eight: [40, times(2, () => bridge(X16, dualCard(X16), dualCard(X16)))],
  small: [30, [dualCard(X4), card()]],
};

export const presetNames = Object.keys(PRESETS);

export function presetXml(name) {
  const [hostBandwidth, ...nodes] = PRESETS[name];
  let buses = 0;
  const object = (type, speed, body, more = '') => {
    const address = `0000:${(++buses).toString(16).padStart(2, '0')}:00.0`;
    return `<object type="${type}" pci_busid="${address}" pci_link_speed="${speed}"${more}>\n${body()}</object>\n`;
  };
  // Each link has a port above it, and a card or a switch below it.
  const link = ({ speed, children, body }) =>
    object('Bridge', speed, () =>
      children
        ? object('Bridge', speed, () => children.map(link).join(''))
        : object('PCIDev', speed, () => body, ' pci_type="0300 [10de:1088]"'),
    );
  const packages = nodes.map(
    (links, index) =>
      `<object type="Package" os_index="${index}"><object type="NUMANode" os_index="${index}"/>\n` +
      `<object type="Bridge" bridge_type="0-1">\n${links.map(link).join('')}</object></object>\n`,
  );
  const machine = `<object type="Machine">${info('RigBandwidth', hostBandwidth)}\n${packages.join('')}</object>`;
  return `<topology version="2.0">${machine}</topology>\n`;
}
