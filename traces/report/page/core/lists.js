// Small tools for lists and ranges.

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const largest = (values, least = -Infinity) => values.reduce((a, b) => (b > a ? b : a), least);
export const smallest = (values, most = Infinity) => values.reduce((a, b) => (b < a ? b : a), most);
export const range = (from, to) => Array.from({ length: Math.max(0, to - from) }, (_, i) => from + i);

/** How many entries of a sorted list are at or before `time`. */
export function countUpTo(list, time, timeOf = (entry) => entry.ms) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(list[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The last entry at or before `ms`, if there is one. */
export const latest = (list, ms) => list[countUpTo(list, ms) - 1];

export function grouped(list, keyOf) {
  const groups = new Map();
  for (const entry of list) {
    const key = keyOf(entry);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(entry);
  }
  return groups;
}

/** A lookup by a user's id, which may well be "constructor". */
export const own = (object, key) => (object && Object.hasOwn(object, key) ? object[key] : undefined);
