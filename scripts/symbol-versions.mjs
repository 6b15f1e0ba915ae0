// The versions of the C and C++ run times that a Linux binary asks for. The linker records the newest version of each
// symbol that the building machine has, and the loader refuses the binary on a system that lacks any of them.

/** Those of RHEL 8, which Node 20's own binaries ask for. */
export const OLDEST = { GLIBC: '2.28', GLIBCXX: '3.4.25', CXXABI: '1.3.11', GCC: '7.0.0' };

/** Functions with a newer version that takes and returns the same. The old one serves, so the version is dropped. */
const UNCHANGED = new Set([
  // These lost a wrapper for System V's error handling.
  ...['exp', 'exp2', 'exp10', 'log', 'log2', 'pow', 'hypot', 'fmod'].flatMap((name) => [name, `${name}f`]),
  // These moved into libc from libpthread and libdl, both of which Node loads.
  ...['create', 'join', 'detach', 'once', 'sigmask', 'setname_np', 'getaffinity_np', 'setaffinity_np']
    .concat('attr_setstacksize', 'mutex_trylock', 'key_create', 'key_delete', 'getspecific', 'setspecific')
    .concat('rwlock_rdlock', 'rwlock_wrlock', 'rwlock_unlock')
    .map((name) => `pthread_${name}`),
  'dlsym',
]);

const [DYNAMIC_SYMBOLS, VERSIONS_NEEDED, SYMBOL_VERSIONS] = [11, 0x6ffffffe, 0x6fffffff];
const [SYMBOL_BYTES, ANY_VERSION] = [24, 1];

const compare = (a, b) => a.localeCompare(b, 'en', { numeric: true });

function isTooNew(version) {
  const [, library, number] = /^([A-Z]+)_([\d.]+)$/.exec(version) ?? [];
  return !(library in OLDEST) || compare(number, OLDEST[library]) > 0;
}

/** Each version that a 64-bit little-endian ELF file needs, with its symbols. `at` is a place in the file. */
function neededVersions(bytes) {
  const sections = Array.from({ length: bytes.readUInt16LE(60) }, (_, k) => {
    const at = Number(bytes.readBigUInt64LE(40)) + k * bytes.readUInt16LE(58);
    const [start, size] = [24, 32].map((field) => Number(bytes.readBigUInt64LE(at + field)));
    return { type: bytes.readUInt32LE(at + 4), start, size, link: bytes.readUInt32LE(at + 40) };
  });
  const [symbols, needs, indices] = [DYNAMIC_SYMBOLS, VERSIONS_NEEDED, SYMBOL_VERSIONS].map((wanted) =>
    sections.find(({ type }) => type === wanted),
  );
  if (needs === undefined) return [];
  const nameAt = (at) => {
    const start = sections[symbols.link].start + bytes.readUInt32LE(at);
    return bytes.toString('latin1', start, bytes.indexOf(0, start));
  };
  // Libraries, and the versions of each, are chains in which the word at byte 12 leads to the next.
  const chain = (at) => [at, ...(bytes.readUInt32LE(at + 12) === 0 ? [] : chain(at + bytes.readUInt32LE(at + 12)))];
  const versions = new Map(
    chain(needs.start)
      .flatMap((library) => chain(library + bytes.readUInt32LE(library + 8)))
      .map((at) => [bytes.readUInt16LE(at + 6), { at, name: nameAt(at + 8), symbols: [] }]),
  );
  for (let k = 0; k < symbols.size / SYMBOL_BYTES; k++) {
    const at = indices.start + 2 * k;
    versions.get(bytes.readUInt16LE(at))?.symbols.push({ at, name: nameAt(symbols.start + k * SYMBOL_BYTES) });
  }
  return [...versions.values()];
}

/** What keeps a binary from loading on the oldest system, as symbol@version. */
export function tooNew(bytes) {
  return neededVersions(bytes)
    .filter(({ name }) => isTooNew(name))
    .flatMap(({ name, symbols }) => (symbols.length > 0 ? symbols.map((symbol) => `${symbol.name}@${name}`) : name));
}

/** A copy that asks for no new version of an unchanged function. */
export function withOldVersions(original) {
  const [bytes, versions] = [Buffer.from(original), neededVersions(original)];
  const [first] = versions.filter(({ name }) => /^GLIBC_\d/.test(name)).sort((a, b) => compare(a.name, b.name));
  for (const { at, name, symbols } of versions) {
    if (!name.startsWith('GLIBC_') || !isTooNew(name)) continue;
    const unchanged = symbols.filter((symbol) => UNCHANGED.has(symbol.name));
    for (const symbol of unchanged) bytes.writeUInt16LE(ANY_VERSION, symbol.at);
    if (unchanged.length === 0 || unchanged.length < symbols.length) continue;
    // The loader checks even a version that no symbol has, so this one takes the hash and the name of glibc's first.
    for (const field of [0, 8]) original.copy(bytes, at + field, first.at + field, first.at + field + 4);
  }
  return bytes;
}
