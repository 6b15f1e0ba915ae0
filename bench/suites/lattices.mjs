// Interior eigenpairs of disordered lattices, beside ARPACK on MUMPS. It needs no outside data.
import { Pencil, readMatrix } from 'resolvent';
import { Context } from '../../dist/native/context.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import { alternating, largestDifference, report, requireInertia, resolvent, scipy } from '../harness.mjs';
import { LATTICE_JOBS, latticeArguments, latticeFile, PAIRS } from '../lattices.mjs';

/** The order of the matrix, and the multiply-adds of one factorization on our ordering. */
async function sizeOf(file) {
  const pencil = new Pencil(await readMatrix(file));
  const source = acquirePencil(pencil);
  const { facts } = await Context.with({}, async (context) => (await source.matrices(context)).symbolic(context));
  const size = { n: pencil.size, multiplyAdds: facts.multiplyAdds };
  source[Symbol.dispose]();
  pencil.dispose();
  return size;
}

async function compare(job, atLeast) {
  const [file, args] = [await latticeFile(job), await latticeArguments(job)];
  const { n, multiplyAdds } = await sizeOf(file);
  const [ours, peer] = await alternating([
    () => resolvent(...args),
    () => scipy('nearest', file, '-', PAIRS, job.near),
  ]);
  requireInertia(ours);
  const label = `${job.name}, n = ${n.toLocaleString('en')}: the ${PAIRS} pairs nearest ${job.near}`;
  report(`${label}, by ARPACK on MUMPS`, peer.time, 's');
  report('its peak memory', peer.peakMemory / 1e9, 'GB');
  report(`by \`auto\`, which takes ${ours.method}`, ours.time, 's');
  report('speed against ARPACK on MUMPS', peer.time / ours.time, '×', { atLeast });
  report('largest difference from its values', largestDifference(ours.values, peer.values), '', { atMost: 1e-10 });
  report('peak memory', ours.peakMemory / 1e9, 'GB');
  return { time: ours.time, multiplyAdds };
}

await compare(LATTICE_JOBS.anderson, 3);
await compare(LATTICE_JOBS.magnetic, 3);
const large = await compare(LATTICE_JOBS.graphene, 3);
const small = await compare(LATTICE_JOBS.tenth);
const flops = large.multiplyAdds / small.multiplyAdds;
report("graphene at ten times the size: the factorization's flops", flops, '×');
report('our time', large.time / small.time, '×', { atMost: Number(flops.toPrecision(3)) });
