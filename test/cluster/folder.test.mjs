// A folder that others can write to.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { test } from 'node:test';
import { writeMatrix } from 'resolvent';
import { seal } from '../../dist/cluster/envelope.js';
import { FolderStore } from '../../dist/cluster/queue/folder-store.js';
import { Context } from '../../dist/native/context.js';
import { serverFor, startCommand, withRedis } from '../support/cluster.mjs';
import { assertNear } from '../support/dense.mjs';
import { command, scratch } from '../support/files.mjs';
import { grid } from '../support/models.mjs';

const content = { facts: {}, arrays: [Float64Array.of(1, 2)] };
const age = (file) => fs.lutimesSync(file, 1000, 1000);

const PLANTED = {
  'a symbolic link': fs.symlinkSync,
  'a link to nothing': (outside, file) => fs.symlinkSync(`${outside}.new`, file),
  'a hard link': fs.linkSync,
  'a pipe': (_, file) => assert.equal(spawnSync('mkfifo', [file]).status, 0),
  'a folder': (_, file) => fs.mkdirSync(file),
};

for (const [kind, plant] of Object.entries(PLANTED)) {
  test(`${kind} under the name of a file is not read, kept or written through`, () =>
    Context.with({}, async (context) => {
      const [folder, elsewhere] = [scratch('in'), scratch('out')].map(path.dirname);
      const [store, sealed] = [new FolderStore(folder), await seal(context, content)];
      await new FolderStore(elsewhere).put(sealed, 5);
      const [outside, file] = [elsewhere, folder].map((place) => path.join(place, `${sealed.name}.resolvent`));
      plant(outside, file);
      const stateOutside = () => [fs.readdirSync(elsewhere), fs.statSync(outside).ino, fs.statSync(outside).mtimeMs];
      const before = stateOutside();

      await assert.rejects(store.read(context, sealed.name), { code: 'BAD_FILE', message: /is not in/ });
      assert.equal(await store.keep(sealed.name, 500), false);
      await store.put(sealed, 500);
      assert.equal(await store.keep(sealed.name, 600), true);
      assert.deepEqual((await store.read(context, sealed.name)).arrays, content.arrays);
      assert.deepEqual(stateOutside(), before);
    }));
}

test('a sweep removes expired and abandoned files of ours, and nothing else', async () => {
  const [folder, name] = [path.dirname(scratch('in')), 'a'.repeat(64)];
  const gone = [`${name}.resolvent`, `${name}.0123abcd.resolvent`, `${name}.resolvent.0123abcd.partial`];
  const [foreign, fresh] = [['H.resolvent', 'X.npy.0123abcd.partial'], [`${name}.resolvent.ffffffff.partial`]];
  for (const file of [...gone, ...foreign, ...fresh]) fs.writeFileSync(path.join(folder, file), '');
  for (const file of [...gone, ...foreign]) age(path.join(folder, file));
  await new FolderStore(folder).sweep();
  assert.deepEqual(fs.readdirSync(folder).sort(), [...foreign, ...fresh].sort());
});

const [ann, bob] = [60_001, 60_002].map((id) => ({ uid: id, gid: id }));

function whyNoTwoUsers() {
  if (process.getuid() !== 0) return 'run as root to test with two users';
  return (
    spawnSync(process.execPath, [command, '--version'], ann).status !== 0 && 'other users cannot run this checkout'
  );
}

const withTwoUsers = { ...withRedis, skip: withRedis.skip || whyNoTwoUsers() };
const { matrix, values } = grid([20, 19]);

/** With H.mtx in it. */
async function stickyFolder(t) {
  const [folder, umask] = [fs.mkdtempSync(path.join(os.tmpdir(), 'resolvent-sticky-')), process.umask(0o022)];
  t.after(() => {
    process.umask(umask);
    fs.rmSync(folder, { recursive: true });
  });
  fs.chmodSync(folder, 0o1777);
  await writeMatrix(path.join(folder, 'H.mtx'), matrix);
  return folder;
}

test('two users share a folder with the sticky bit, and each clears their own files', withTwoUsers, async (t) => {
  const [server, folder] = [await serverFor(t), await stickyFolder(t)];
  const ours = () =>
    fs
      .readdirSync(folder)
      .filter((file) => file !== 'H.mtx')
      .map((file) => path.join(folder, file));
  const owners = () => [...new Set(ours().map((file) => fs.statSync(file).uid))].sort();
  const solveAs = async (user) => {
    const flags = ['--lowest', '5', '--redis', server.url, '--folder', folder, '--json'];
    const client = startCommand(['eig', path.join(folder, 'H.mtx'), ...flags], {}, user);
    assert.equal((await client.exit)[0], 0, client.log);
    assertNear(JSON.parse(client.log).values, values.slice(0, 5), 1e-9);
  };
  const worker = await server.worker(['--folder', folder], {}, ann);
  await solveAs(ann);
  // Her files hold the names that he needs. They have expired, and he can neither read nor remove them.
  for (const file of ours()) {
    age(file);
    fs.chmodSync(file, 0o600);
  }
  await solveAs(bob);
  assert.deepEqual(owners(), [ann.uid, bob.uid]);
  ours().forEach(age);
  assert.equal(await worker.stop('SIGTERM'), 0);
  assert.deepEqual(owners(), [bob.uid]);
});

test("another user's file or link there is refused as a part before any solving", withTwoUsers, async (t) => {
  const folder = await stickyFolder(t);
  const [file, link, own] = ['file.part', 'link.part', 'own.txt'].map((name) => path.join(folder, name));
  for (const name of [file, own]) fs.writeFileSync(name, 'kept');
  fs.symlinkSync(own, link);
  for (const [name, { uid, gid }] of [
    [file, ann],
    [link, ann],
    [own, bob],
  ])
    fs.lchownSync(name, uid, gid);
  for (const out of [file, link]) {
    const shard = startCommand(
      ['eig', path.join(folder, 'H.mtx'), '--lowest', '5', '--shard', '1/1', '--out', out],
      {},
      bob,
    );
    assert.equal((await shard.exit)[0], 2);
    assert.match(shard.log, /belongs to another user/);
  }
  assert.deepEqual(
    [file, own].map((name) => fs.readFileSync(name, 'utf8')),
    ['kept', 'kept'],
  );
});
