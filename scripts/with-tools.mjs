// Runs a command with what the full checks need beyond the build: Redis, SciPy and a compiler cache.
import { run } from './shell.mjs';
import { provideCommands, provideScipy } from './system-packages.mjs';

const [command, ...args] = process.argv.slice(2);
const env = { ...provideCommands(['redis-server', 'ccache']), PYTHON: provideScipy() };
run(command, args, { env, stdio: 'inherit' });
