// What a device has asked of its interface during the present job.
export const log = { calls: {}, sources: [] };

export const count = (name, amount = 1) => (log.calls[name] = (log.calls[name] ?? 0) + amount);
export const peak = (name, value) => (log.calls[name] = Math.max(log.calls[name] ?? 0, value));

/** Calls `note` with the object, the result and the arguments of each call of a method. */
export function watch({ prototype }, method, note) {
  const original = prototype[method];
  prototype[method] = function (...args) {
    const result = original.apply(this, args);
    note(this, result, ...args);
    return result;
  };
}
