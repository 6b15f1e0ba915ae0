import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runScript } from './files.mjs';

/** Runs the tests of `file` again with the kernels of processors that have shorter vectors. */
export function testOtherLanes(file) {
  for (const lanes of ['2', '4']) {
    test(`the kernels for ${lanes} lanes pass these tests`, { skip: 'RESOLVENT_SIMD_LANES' in process.env }, () => {
      const { status, stdout } = runScript(`await import('${file}');`, {
        env: { RESOLVENT_SIMD_LANES: lanes, NODE_TEST_CONTEXT: undefined },
      });
      assert.equal(status, 0, stdout);
      assert.match(stdout, /pass [1-9]/);
    });
  }
}
