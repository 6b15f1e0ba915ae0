import { type Command, Option } from 'commander';
import { Cluster } from '../cluster/cluster';
import { integer } from './flags';

export interface ClusterFlags {
  readonly redis?: string;
  readonly folder?: string;
  readonly expiry?: number;
}

/** A URL on a command line shows in the list of processes, so its password may come from the environment. */
export function withPassword(redis: string): string {
  const password = process.env.RESOLVENT_REDIS_PASSWORD;
  if (!password || !URL.canParse(redis)) return redis;
  const url = new URL(redis);
  url.password ||= encodeURIComponent(password);
  return url.href;
}

export const folderOption = (): Option =>
  new Option('--folder <DIR>', 'with --redis: move matrices and results through this shared folder');

export function withClusterFlags(command: Command): Command {
  return command
    .option('--redis <URL>', 'send the poles, slices or k-points to the workers on this Redis server')
    .addOption(folderOption())
    .option('--expiry <SECONDS>', 'with --redis: how long finished tasks are kept (default: 3600)', integer);
}

/** Checked at once, before the files are read. */
export async function clusterFrom({ redis, folder, expiry }: ClusterFlags): Promise<Cluster | undefined> {
  if (redis === undefined) {
    if (folder !== undefined || expiry !== undefined) throw new TypeError('--folder and --expiry go with --redis.');
    return undefined;
  }
  const cluster = new Cluster({ redis: withPassword(redis), folder, expiry });
  await cluster.check();
  return cluster;
}
