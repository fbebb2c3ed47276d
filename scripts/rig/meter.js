// Rewrites OpenCL C so that each kernel counts the bytes that a card would move for it. The count depends only on
// what the kernel does, and not on how busy this machine is.

/** Caches and local memory are this many times faster than a card's main memory. */
const CACHE_SPEEDUP = 16;

const PRELUDE = `
static inline void rig_count(uint *count) { ++*count; }
static inline void rig_charge(ulong meter, uint bytes) {
  ((global uint *)meter)[(get_local_id(2) * get_local_size(1) + get_local_id(1)) * get_local_size(0) + get_local_id(0)] += bytes;
}
static inline uint rig_fetched(uint loads, uint cells) { return cells ? min(loads, cells) : loads; }
`;

/** The index of the bracket that closes the one at `start`. */
function closingOf(text, start) {
  const [open, close] = { '(': '()', '[': '[]', '{': '{}' }[text[start]];
  for (let index = start, depth = 0; index < text.length; index++) {
    if (text[index] === open) depth++;
    if (text[index] === close && --depth === 0) return index;
  }
  throw new Error(`The source has a ${open} that is never closed.`);
}

/** `name[index]` becomes `name[rig_count(&loads), index]`, also behind a cast. `counterOf` picks the count. */
function countSubscripts(body, counterOf) {
  return body.replace(/(\b(?:__)?local\s[\w\s]*?)?\b(\w+)\)?\s*\[/g, (text, declaration, name, offset) => {
    const after = closingOf(body, offset + text.length - 1) + 1;
    const isStore = /^\s*[-+*/|&^]?=(?!=)/.test(body.slice(after, after + 16));
    const counter = !declaration && counterOf(name, isStore);
    return counter ? `${text}rig_count(&${counter}), ` : text;
  });
}

/**
 * Main memory takes every store, and one load from each buffer for each cell that the work-item stores. The other
 * loads find their neighbours' cells in the cache.
 */
function meterKernel(parameters, body) {
  const buffers = [...parameters.matchAll(/global\b[^,]*\*[^,]*?(\w+)\s*(?:,|$)/g)].map(([, name]) => name);
  const locals = [...`${parameters};${body}`.matchAll(/local\s[\w\s*]*?(\w+)\s*[[,;]/g)].map(
    ([, name]) => name,
  );
  const countsOf = (name) => [`rig_loads_${name}`, `rig_stores_${name}`];
  const sum = (names, term) =>
    ['0', ...names.map((name) => `sizeof(*${name}) * (${term(...countsOf(name))})`)].join(' + ');
  const cells = buffers.reduce((most, name) => `max(${most}, ${countsOf(name)[1]})`, '0u');
  const main = sum(buffers, (loads, stores) => `rig_fetched(${loads}, ${cells}) + ${stores}`);
  const cached = `${sum(buffers, (loads, stores) => `${loads} + ${stores}`)} + 4 * rig_local`;
  const charge = `rig_charge(rig_meter, ${main} + (${cached}) / ${CACHE_SPEEDUP})`;
  const counted = countSubscripts(body, (name, isStore) =>
    buffers.includes(name) ? countsOf(name)[Number(isStore)] : locals.includes(name) && 'rig_local',
  );
  const counts = ['rig_local', ...buffers.flatMap(countsOf)].map((count) => `${count} = 0`).join(', ');
  const given = /^\s*(void)?\s*$/.test(parameters) ? '' : `${parameters}, `;
  return `(${given}ulong rig_meter) { uint ${counts}; ${counted.replace(/\breturn\b/g, `return ${charge}`)} ${charge}; }`;
}

/**
 * Each kernel gains a last argument: the address of a count for each work-item of a group. One count for them all
 * would keep PoCL from vectorising. Groups run one at a time, so they can share these.
 */
export function meter(original) {
  const source = original.replace(/\/\*[^]*?\*\/|\/\/.*/g, ' ');
  let metered = PRELUDE;
  let done = 0;
  for (const { 0: head, index } of source.matchAll(/\b(?:__)?kernel\b[^;{]*?\bvoid\s+\w+\s*(?=\()/g)) {
    const open = index + head.length;
    const close = closingOf(source, open);
    const start = source.indexOf('{', close);
    const end = closingOf(source, start);
    metered +=
      source.slice(done, open) + meterKernel(source.slice(open + 1, close), source.slice(start + 1, end));
    done = end + 1;
  }
  return metered + source.slice(done);
}
