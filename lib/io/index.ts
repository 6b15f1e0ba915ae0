export { type ReadOptions, readMatrix } from './read';
export { writeMatrix } from './write';
