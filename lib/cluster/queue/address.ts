// The address of Redis. It may hold a password, so only the host and port ever appear in a message.
import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { typeError } from '../../matrix/arguments';

function isDecodable(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

export class Address {
  /** Safe to print. */
  readonly label: string;
  readonly #url: URL;

  constructor(text: unknown) {
    if (typeof text !== 'string') throw typeError('a URL', 'redis', text);
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (
      !url?.hostname ||
      !['redis:', 'rediss:'].includes(url.protocol) ||
      !/^\/?\d*$/.test(url.pathname) ||
      !isDecodable(url.href)
    ) {
      throw new RangeError(
        'Expected redis://[user:password@]host[:port][/database] for redis, or rediss:// for TLS. Percent-encode the password.',
      );
    }
    this.#url = url;
    this.label = `${url.hostname}:${url.port || 6379}`;
  }

  get options(): Pick<RedisOptions, 'host' | 'port' | 'username' | 'password' | 'db'> & {
    tls?: { servername?: string };
  } {
    const { hostname, port, username, password, pathname, protocol } = this.#url;
    const host = hostname.replace(/^\[|\]$/g, '');
    // Neither ioredis nor Node sends a server name unasked, and hosted Redis routes by it. It is never an IP address.
    const tls = isIP(host) ? {} : { servername: host.replace(/\.$/, '') };
    return {
      host,
      port: Number(port || 6379),
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      db: Number(pathname.slice(1)),
      tls: protocol === 'rediss:' ? tls : undefined,
    };
  }

  /** The message alone, since the client's errors carry the command that failed, and AUTH is one. */
  describe(error: unknown): string {
    const text =
      error instanceof Error ? error.message || ('code' in error ? String(error.code) : error.name) : String(error);
    const secrets = [this.#url.password, decodeURIComponent(this.#url.password)].filter(Boolean);
    return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  }
}
