import { random } from '../models.mjs';

/** Random choices that depend on the seed alone. */
export function draws(seed) {
  const next = random(Math.imul(seed, 0x9e3779b1));
  const between = (low, high) => low + ((high - low) * (next() + 1)) / 2;
  const integer = (low, high) => Math.floor(between(low, high + 1));
  const logarithmic = (low, high) => Math.exp(between(Math.log(low), Math.log(high)));
  const chance = (probability) => between(0, 1) < probability;
  return {
    between,
    /** Both ends included. */
    integer,
    logarithmic,
    chance,
    sign: () => (chance(0.5) ? -1 : 1),
    pick: (list) => list[integer(0, list.length - 1)],
    /** From 1 to `usual`, small ones more often; one time in twenty, from there to `largest`. */
    size: (usual, largest) =>
      Math.floor(chance(0.05) ? logarithmic(usual, largest + 1) : 1 + usual * between(0, 1) ** 1.5),
  };
}
