import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { assignProduct, fillRandom, zeros } from '../../dist/native/kernels/dense.js';

test('an abort reaches the native jobs of its call, which then leave their work undone', async () => {
  const controller = new AbortController();
  await Context.with({ signal: controller.signal }, async (context) => {
    const [a, result] = [Block.create(400, 400, false), await zeros(context, 400, 400, false)];
    await fillRandom(context, a, 1);
    controller.abort();
    await assert.rejects(assignProduct(context, result, a, a), { name: 'AbortError' });
    assert.ok(result.read().every((entry) => entry === 0));
  });
});
