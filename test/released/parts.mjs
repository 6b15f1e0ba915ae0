// The shard parts that 8cc4e36 wrote, in format version 1, and how they are merged.
import { fileURLToPath } from 'node:url';
import { stored } from './answers.mjs';
import { answerOf } from './workspace.mjs';

/** Each was run as two shards. */
export const SHARDED = {
  real: 'eig H.mtx --interval -1.5,1.2',
  complex: 'eig complexH.mtx S.mtx --lowest 6 --method feast',
  overlap: 'eig H.mtx S.mtx --near 1 --count 7',
  'scaled-interval': 'eig scaledH.mtx scaledS.mtx --interval -1.5,-1',
  'scaled-near': 'eig scaledH.mtx scaledS.mtx --near 1 --count 7',
  response: 'response K.mtx M.mtx --interval 4,5 --interval 10,11',
};

export const partsOf = (name) => [1, 2].map((shard) => fileURLToPath(stored(`${name}-${shard}.part`)));

export const MERGE_STEPS = Object.fromEntries(
  Object.entries(SHARDED).map(([name, line]) => [
    `the parts of ${line}`,
    () => answerOf(`merge --vectors out-stored-${name}.npy`, { more: partsOf(name) }),
  ]),
);
