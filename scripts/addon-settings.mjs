// How the addon is compiled and linked, for CMake and node-gyp alike. `node addon-settings.mjs KEY` prints one list.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { compiler, fail, output, root } from './shell.mjs';
import { installCommand, libraryPrefixes, multiarch } from './system-packages.mjs';

const HEADERS = ['openblas_config.h', 'cholmod.h', 'metis.h', 'fast_float/fast_float.h', 'fftw3.h'];
const LIBRARIES = ['umfpack', 'cholmod', 'amd', 'camd', 'colamd', 'ccolamd', 'suitesparseconfig', 'openblas', 'fftw3'];
/** The linker sends these to native/runtime/static_link.cpp. */
const WRAPPED = [
  'blas_memory_alloc',
  'blas_memory_free',
  'openblas_num_threads_env',
  'pthread_atfork',
  'gotoblas_dynamic_quit',
  'getenv',
  'stdout',
  'stderr',
  'pthread_cond_clockwait',
  '__libc_single_threaded',
];

const isMac = process.platform === 'darwin';
const [prefixes, triplet] = [libraryPrefixes(), multiarch()];

/** The first folder under a prefix that holds the file. OpenBLAS's serial build is not safe under threads. */
function folderOf(file, parents) {
  const children = ['openblas-pthread', 'openblas', 'suitesparse', ''];
  return prefixes
    .flatMap((prefix) => parents.flatMap((parent) => children.map((child) => path.join(prefix, parent, child))))
    .find((folder) => fs.existsSync(path.join(folder, file)));
}

const missing = (file) => fail(`The build needs ${file}. Run:\n\n  ${installCommand()}\n`);
const libraryFolder = (file) => folderOf(file, [`lib/${triplet}`, 'lib64', 'lib']);
const library = (file) => path.join(libraryFolder(file) ?? missing(file), file);
const shared = (name) => library(`lib${name}.${isMac ? 'dylib' : 'so'}`);

/** Archives make a self-contained addon. Without them, or with RESOLVENT_SHARED=1, it links the system's libraries. */
const isStatic = !isMac && !process.env.RESOLVENT_SHARED && LIBRARIES.every((name) => libraryFolder(`lib${name}.a`));

/** METIS has no archive, so it travels beside a static addon. */
export const bundledMetis = () => (isStatic ? shared('metis') : undefined);

/** What Node supplies when it loads the addon. Any other symbol that no library has must fail the link. */
function nodeSymbols() {
  const { js_native_api_symbols, node_api_symbols } = createRequire(import.meta.url)('node-api-headers').symbols.v8;
  return [...js_native_api_symbols, ...node_api_symbols];
}

/** Declared weak in native/runtime/metis_hooks.cpp, which is not enough for Apple's linker. */
const OPTIONAL = ['gk_malloc_init', 'gk_malloc_cleanup', 'libmetis__InitRandom'];

/** The system's C++ library is the first to be too old on a cluster. */
const hasCxxArchive = () => path.isAbsolute(output(compiler, ['-print-file-name=libstdc++.a']) ?? '');

const SETTINGS = {
  sources: () =>
    fs
      .readdirSync(path.join(root, 'native'), { recursive: true })
      .filter((file) => file.endsWith('.cpp'))
      .map((file) => `native/${file}`)
      .sort(),
  includes: () =>
    [...new Set(HEADERS.map((file) => folderOf(file, [`include/${triplet}`, 'include']) ?? missing(file)))]
      // Naming the compiler's own folder breaks its #include_next.
      .filter((folder) => folder !== '/usr/include'),
  defines: () => [
    'NAPI_CPP_EXCEPTIONS',
    'NODE_ADDON_API_CPP_EXCEPTIONS_ALL', // its own wrappers allocate, outside our try
    'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
    ...(isStatic ? ['RESOLVENT_STATIC'] : []),
  ],
  compileFlags: () => [
    ...['-Wall', '-Wextra', '-Wno-psabi', '-ffp-contract=fast', '-fno-math-errno'],
    ...(/clang/i.test(output(compiler, ['--version']) ?? '') ? [] : ['-fcx-fortran-rules']),
  ],
  libraries: () => [
    ...LIBRARIES.map((name) => (isStatic ? library(`lib${name}.a`) : shared(name))),
    shared('metis'),
    '-pthread',
    '-ldl',
  ],
  linkFlags: () =>
    isMac
      ? [...nodeSymbols(), ...OPTIONAL].map((symbol) => `-Wl,-U,_${symbol}`)
      : [
          '-Wl,-z,nodelete', // the pool's threads outlive the last Worker that loaded the addon
          '-Wl,--gc-sections', // unused parts of the C++ library would ask for a new glibc
          '-Wl,-z,defs',
          ...nodeSymbols().map((symbol) => `-Wl,--ignore-unresolved-symbol=${symbol}`),
          '-Wl,-z,now', // what a system lacks fails the load, which is an error, and not a call, which is fatal
          ...(isStatic && hasCxxArchive() ? ['-static-libstdc++'] : []),
          `-Wl,--version-script=${path.join(root, 'native/exports.map')}`,
          ...(isStatic ? WRAPPED.map((symbol) => `-Wl,--wrap=${symbol}`) : []),
        ],
};

if (process.argv[1] === import.meta.filename) console.log(SETTINGS[process.argv[2]]().join('\n'));
