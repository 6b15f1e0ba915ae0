// A connection for chunks alone, which speaks just enough of Redis's protocol to SET and GET them. ioredis copies every value
// into fresh memory, once on the way out and twice on the way in, which costs more than the sockets and the checksum together.
import net from 'node:net';
import tls from 'node:tls';
import { borrowChunk, type Chunk } from '../chunk-pool';
import type { Address } from './address';

/** What the format allows. */
export const LONGEST_CHUNK = 4 << 20;
const READ_BYTES = 256 << 10;
const LONGEST_REPLY_LINE = 4096;
const [LINE_END, NEWLINE] = ['\r\n', 10];

type Argument = string | number | Buffer;

interface Request {
  resolve(value: Chunk | undefined): void;
  reject(error: Error): void;
}

/** Named as ioredis names its own. */
const replyError = (message: string): Error => Object.assign(new Error(message), { name: 'ReplyError' });

/** Any failure but a full server closes it, and fails all that is under way. */
export class BulkLine implements Disposable {
  readonly #socket: net.Socket;
  /** Replies come in the order of the requests. */
  readonly #requests: Request[] = [];
  /** Nothing else is sent before the password and the database have been accepted. */
  readonly #greeting: Promise<unknown>;
  #failure: Error | undefined;
  #line = '';
  #value: { readonly chunk: Chunk; filled: number } | undefined;
  /** The value that has arrived, but for the end of its line. */
  #whole: Chunk | undefined;

  constructor({ host, port, username, password, db, tls: secure }: Address['options'], silence: number) {
    const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
    const callback = (length: number): boolean => {
      this.#receive(buffer.subarray(0, length));
      return true;
    };
    const options = { host, port: Number(port), onread: { buffer, callback } };
    this.#socket = (secure ? tls.connect({ ...secure, ...options }) : net.connect(options))
      .setNoDelay(true)
      .setTimeout(silence)
      .on('timeout', () => this.#fail(new Error('it does not answer')))
      .on('error', (error) => this.#fail(error))
      .on('close', () => this.#fail(new Error('the connection was closed')));
    const login = ['AUTH', ...(username ? [username] : []), password ?? ''];
    this.#greeting = Promise.all([(username || password) && this.#send(login), db && this.#send(['SELECT', db])]);
    // Each request reports its failure, but there may be none.
    this.#greeting.catch(() => {});
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  /** The bytes are not copied, and must stay as they are until this ends. */
  async set(key: string, bytes: Buffer, seconds: number): Promise<void> {
    await this.#greeting;
    await this.#send(['SET', key, bytes, 'EX', seconds]);
  }

  /** Undefined if there is no such key. */
  async get(key: string): Promise<Chunk | undefined> {
    await this.#greeting;
    return await this.#send(['GET', key]);
  }

  [Symbol.dispose](): void {
    this.#fail(new Error('the connection was closed'));
  }

  #send(command: readonly Argument[]): Promise<Chunk | undefined> {
    if (this.#failure) return Promise.reject(this.#failure);
    const socket = this.#socket;
    socket.cork();
    socket.write(`*${command.length}${LINE_END}`);
    for (const argument of command) {
      const value = Buffer.isBuffer(argument) ? argument : String(argument);
      for (const part of [`$${Buffer.byteLength(value)}${LINE_END}`, value, LINE_END]) socket.write(part);
    }
    socket.uncork();
    return new Promise((resolve, reject) => this.#requests.push({ resolve, reject }));
  }

  #receive(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && this.isOpen; ) {
      const value = this.#value;
      if (value) {
        const copied = bytes.copy(value.chunk.bytes, value.filled, at);
        [at, value.filled] = [at + copied, value.filled + copied];
        if (value.filled === value.chunk.bytes.length) [this.#whole, this.#value] = [value.chunk, undefined];
        continue;
      }
      const end = bytes.indexOf(NEWLINE, at) + 1;
      this.#line += bytes.toString('utf8', at, end || bytes.length);
      at = end || bytes.length;
      if (end > 0 || this.#line.length > LONGEST_REPLY_LINE) this.#endLine();
    }
  }

  /** "+OK", "-ERROR", "$-1" for no value, "$length" before one, or nothing after it. */
  #endLine(): void {
    const [line, whole] = [this.#line.trimEnd(), this.#whole];
    [this.#line, this.#whole] = ['', undefined];
    const length = /^\$\d+$/.test(line) ? Number(line.slice(1)) : Infinity;
    // As in ioredis, a server that wants no password may be given one.
    const isFine =
      line.startsWith('+') || line === '$-1' || /^-ERR .*(without any password|no password is set)/.test(line);
    if (isFine || (whole && line === '')) this.#requests.shift()?.resolve(whole);
    else if (length <= LONGEST_CHUNK) this.#value = { chunk: borrowChunk(length), filled: 0 };
    // The writes behind it must end before the caller can take them back.
    else if (line.startsWith('-OOM')) this.#requests.shift()?.reject(replyError(line.slice(1)));
    else this.#fail(line.startsWith('-') ? replyError(line.slice(1)) : new Error('its reply makes no sense'));
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#socket.destroy();
    for (const { reject } of this.#requests.splice(0)) reject(this.#failure);
  }
}
