// A Redis server and workers as processes of their own, on loopback.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { Redis } from 'ioredis';
import { command, scratch } from './files.mjs';

export const withRedis = {
  skip:
    spawnSync('redis-server', ['--version']).status === 0 ? false : 'install redis-server to test work on a cluster',
  timeout: 300_000,
};

const living = new Set();
process.on('exit', () => {
  for (const child of living) child.kill('SIGKILL');
});

export class Child {
  log = '';

  /** `user` holds a `uid` and a `gid`. */
  constructor(file, args, env = {}, user = {}) {
    const child = spawn(file, args, { env: { ...process.env, ...env }, ...user });
    this.process = child;
    this.exit = once(child, 'close').finally(() => living.delete(child));
    living.add(child);
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        this.log += text;
        child.emit('log');
      });
    }
  }

  count(pattern) {
    return this.log.split('\n').filter((line) => pattern.test(line)).length;
  }

  async logged(pattern, times = 1) {
    const ended = this.exit.then(() => 'ended');
    while (this.count(pattern) < times) {
      const event = await Promise.race([once(this.process, 'log'), ended]);
      if (event === 'ended' && this.count(pattern) < times) throw new Error(`It ended before ${pattern}:\n${this.log}`);
    }
    return this;
  }

  /** Returns the exit status. */
  async stop(signal = 'SIGKILL') {
    this.process.kill(signal);
    return (await this.exit)[0];
  }
}

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export const startCommand = (args, env, user) => new Child(process.execPath, [command, ...args], env, user);

/** The paths of a self-signed certificate for a name such as DNS:localhost, and of its key. Undefined without openssl. */
export function certificateFor(name) {
  const tls = { cert: scratch('cert.pem'), key: scratch('key.pem') };
  const request = `-x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=${name}`.split(' ');
  return spawnSync('openssl', ['req', ...request, '-out', tls.cert, '-keyout', tls.key]).status === 0 ? tls : undefined;
}

export class Server {
  #children = [];

  /** With `tls`, the paths of a certificate and its key. `more` holds settings of Redis. */
  static async start({ password, tls, persistent = false, more = {} } = {}) {
    const [server, port] = [new Server(), await freePort()];
    server.url = `${tls ? 'rediss' : 'redis'}://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`;
    const settings = {
      bind: '127.0.0.1',
      dir: path.dirname(scratch('redis')),
      save: '',
      appendonly: persistent ? 'yes' : 'no',
      requirepass: password ?? '',
      ...(tls
        ? { port: 0, 'tls-port': port, 'tls-cert-file': tls.cert, 'tls-key-file': tls.key, 'tls-auth-clients': 'no' }
        : { port }),
      ...more,
    };
    server.port = port;
    server.args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
    await server.resume();
    return server;
  }

  async resume() {
    this.redis = await this.#own(new Child('redis-server', this.args)).logged(/Ready to accept/);
  }

  worker(args = [], env = {}, user = {}) {
    return this.#own(startCommand(['worker', '--redis', this.url, '--threads', '1', ...args], env, user)).logged(
      /waiting for tasks/,
    );
  }

  /** Runs `use` on a connection of its own. */
  async inspect(use) {
    const redis = new Redis(this.url);
    try {
      return await use(redis);
    } finally {
      redis.disconnect();
    }
  }

  /** With a limit of one byte, it refuses every write that needs memory. 0 lifts the limit. */
  limitMemory(bytes) {
    return this.inspect((redis) => redis.config('SET', 'maxmemory', bytes));
  }

  keysWithoutExpiry() {
    const script =
      "local r = {} for _, k in ipairs(redis.call('keys', '*')) do if redis.call('ttl', k) == -1 then r[#r + 1] = k end end return r";
    return this.inspect((redis) => redis.eval(script, 0));
  }

  async close() {
    await Promise.all(this.#children.map((child) => child.stop()));
  }

  #own(child) {
    this.#children.push(child);
    return child;
  }
}

/** A server that ends with the test. */
export async function serverFor(t, options) {
  const server = await Server.start(options);
  t.after(() => server.close());
  return server;
}
