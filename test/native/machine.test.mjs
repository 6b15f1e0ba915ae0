import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { ControlGroups } from '../../dist/native/cgroups.js';
import { scratch } from '../support/files.mjs';
import { survives, whenStatic } from './isolated.mjs';

/** The groups of a made-up machine. `@` stands for its root. */
function groupsOf(files) {
  const top = path.dirname(scratch('machine'));
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(top, name)), { recursive: true });
    fs.writeFileSync(path.join(top, name), `${text.replaceAll('@', top)}\n`);
  }
  return new ControlGroups(top);
}

test("Slurm's limits on a parent group count, less what the job's other tasks hold", () => {
  const groups = groupsOf({
    cgroup: '0::/slurm/job_7/step_0/task_0',
    mountinfo:
      '22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 22 0:26 / @/c\\040g rw shared:4 - cgroup2 cgroup2 rw,nsdelegate',
    'c g/slurm/job_7/memory.max': '4000',
    'c g/slurm/job_7/memory.stat': 'anon 1000\nfile 2900\nshmem 200\nanon_thp 500',
    'c g/slurm/job_7/cpu.max': '250000 100000',
    'c g/slurm/job_7/step_0/memory.max': '3500',
    'c g/slurm/job_7/step_0/task_0/memory.max': 'max',
    'c g/slurm/job_7/step_0/task_0/cpu.max': 'max 100000',
  });
  assert.deepEqual([groups.cores, groups.freeMemory(100), groups.freeMemory(1500)], [3, 2800, 2000]);
});

test('version 1 of the hierarchy, on a host and in a container that sees only its own group', () => {
  for (const [top, folder] of [
    ['/', '/slurm/job_7'],
    ['/slurm/job_7', ''],
  ]) {
    const groups = groupsOf({
      cgroup: '4:memory:/slurm/job_7/task_0\n2:cpu,cpuacct:/slurm/job_7/task_0\n1:cpuset:/\n0::/',
      mountinfo: `1 0 0:1 ${top} @/m rw - cgroup cgroup rw,memory\n2 0 0:2 ${top} @/c rw - cgroup cgroup rw,cpu,cpuacct`,
      [`m${folder}/memory.stat`]: 'rss 0\nshmem 0\nhierarchical_memory_limit 4000\ntotal_rss 700\ntotal_shmem 300',
      [`c${folder}/cpu.cfs_quota_us`]: '200000',
      [`c${folder}/cpu.cfs_period_us`]: '100000',
      [`c${folder}/task_0/cpu.cfs_quota_us`]: '-1',
      [`c${folder}/task_0/cpu.cfs_period_us`]: '100000',
    });
    assert.deepEqual([groups.cores, groups.freeMemory(100)], [2, 3000]);
  }
});

test('without groups, or without limits, nothing is limited', () => {
  const unlimited = {
    cgroup: '4:memory:/',
    mountinfo: '1 0 0:1 / @/m rw - cgroup cgroup rw,memory',
    'm/memory.stat': 'hierarchical_memory_limit 9223372036854771712',
  };
  for (const groups of [groupsOf({}), groupsOf(unlimited)]) {
    assert.deepEqual([groups.cores, groups.freeMemory(100)], [Infinity, Infinity]);
  }
});

test('a matrix with similar rows is copied only within memoryLimit, and the copy then counts', whenStatic, () => {
  survives(`
    const { SparseMatrix } = await import('resolvent');
    const { heldMemory } = await import('./dist/native/budget.js');
    const { Context } = await import('./dist/native/context.js');
    const { Block } = await import('./dist/native/block.js');
    const { Handle } = await import('./dist/native/ownership.js');
    const n = 1500, copyBytes = (n * n * 52) / 6;
    const rowStarts = Int32Array.from({ length: n + 1 }, (_, i) => i * n);
    const arrays = { rowStarts, colIndices: new Int32Array(n * n).map((_, k) => k % n), values: ones(n * n) };
    const matrix = SparseMatrix.fromCsr({ rows: n, cols: n, ...arrays });
    const product = (memoryLimit) => Context.with({ memoryLimit }, async (context) => {
      const [before, shape] = [heldMemory(), { rows: n, cols: 8, isComplex: false }];
      const y = await Handle.acquire(matrix).times(context, Block.fromRows(shape, ones(8 * n)));
      assert.ok(y.read().every((entry) => entry === n));
      return [heldMemory() - before, memoryLimit - context.memoryLeft()];
    });
    const [grown, counted] = await product(copyBytes / 2);
    assert.ok(grown < copyBytes / 2 && counted === 0, grown + ' bytes were taken');
    assert.equal((await product(20 * copyBytes))[1], copyBytes);`);
});
