// npm run sanitize [-- address|thread [filter…]]. Runs the tests on an instrumented addon. Needs Linux and GCC.
import path from 'node:path';
import { compileWithCmake } from './compile.mjs';
import { compiler, fail, output, root, run } from './shell.mjs';

const MODES = {
  address: {
    sanitizers: 'address,undefined',
    runtime: 'libasan.so',
    filters: [],
    // Node does not free its own memory at exit. A refused allocation must come back as an error, as it does unsanitized.
    env: { ASAN_OPTIONS: 'detect_leaks=0:allocator_may_return_null=1', UBSAN_OPTIONS: 'print_stacktrace=1' },
  },
  thread: {
    sanitizers: 'thread',
    runtime: 'libtsan.so',
    filters: ['native/threads', 'pencil/factor', 'pencil/selected-inverse'],
    env: {
      TSAN_OPTIONS: `halt_on_error=1:allocator_may_return_null=1:suppressions=${path.join(root, 'scripts/thread-sanitizer.supp')}`,
    },
  },
};

const [chosen, ...given] = process.argv.slice(2);
if (chosen !== undefined && !Object.hasOwn(MODES, chosen)) fail(`The modes are ${Object.keys(MODES).join(' and ')}.`);

for (const mode of chosen === undefined ? Object.keys(MODES) : [chosen]) {
  const { sanitizers, runtime, filters, env } = MODES[mode];
  const target = path.join(root, 'build', mode, 'installed');
  compileWithCmake({ name: mode, sanitizers, target });
  // Node is not instrumented, so the run time must be loaded ahead of it, with the C++ library whose throws it follows.
  const preloaded = [runtime, 'libstdc++.so'].map((file) => output(compiler, [`-print-file-name=${file}`]).trim());
  const variables = { ...env, LD_PRELOAD: preloaded.join(':'), RESOLVENT_ADDON: path.join(target, 'resolvent.node') };
  run(process.execPath, ['scripts/test.mjs', ...(given.length > 0 ? given : filters)], {
    stdio: 'inherit',
    // Solving the reference matrices takes many minutes when instrumented, so they wait to be named by a filter.
    env: { ...process.env, ...variables, ...(given.length === 0 && { RESOLVENT_DATA: '' }) },
  });
}
