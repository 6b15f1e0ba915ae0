export { readMatrix } from './read';
export { writeMatrix } from './write';
