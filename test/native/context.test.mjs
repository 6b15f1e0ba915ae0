import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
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

test('any number of calls share one listener on a signal, which reaches them all and goes with the last', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  let release;
  const gate = new Promise((resolve) => {
    release = resolve;
  });
  const calls = Array.from({ length: 30 }, () =>
    Context.with({ signal }, async (context) => {
      const [a, result] = [await zeros(context, 400, 400, false), Block.create(400, 400, false)];
      await gate;
      await assignProduct(context, result, a, a);
    }).catch(({ name }) => name),
  );
  await Context.with({ signal }, async () => {});
  assert.equal(getEventListeners(signal, 'abort').length, 1);
  controller.abort();
  release();
  assert.deepEqual(await Promise.all(calls), Array(30).fill('AbortError'));
  assert.equal(getEventListeners(signal, 'abort').length, 0);
});
