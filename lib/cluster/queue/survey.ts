// Where each task stands. BullMQ spreads a job over a hash, a lock and an entry in a list, and Redis may lose any of them.
// A job counts only if it can still end: a worker holds its lock, or it is in the waiting list with its data. What is left
// of any other is cleared, since BullMQ would not queue it again beside its hash.
import type { Link } from './link';

export type Standing =
  | { readonly state: 'done' | 'running' | 'waiting' | 'absent' }
  /** With the worker's report. */
  | { readonly state: 'failed'; readonly report: string };

export interface Survey {
  readonly standings: readonly Standing[];
  readonly hasWorker: boolean;
  /** Whether any task is being worked on, of any client. */
  readonly isBusy: boolean;
}

const SURVEY = `
local wait, active = KEYS[1], KEYS[2]
local listed, states = {}, {}
for _, id in ipairs(redis.call('LRANGE', wait, 0, -1)) do listed[id] = true end
for k, id in ipairs(ARGV) do
  local result, lock, failure, job = unpack(KEYS, 4 * k, 4 * k + 3)
  local name, report = redis.call('GET', result), redis.call('GET', failure)
  if name and #name == 64 and not name:find('[^0-9a-f]') then states[k] = 'done'
  elseif redis.call('EXISTS', lock) == 1 then states[k] = 'running'
  elseif not report and listed[id] and redis.call('HEXISTS', job, 'data') == 1 then states[k] = 'waiting'
  else
    if listed[id] then redis.call('LREM', wait, 0, id) end
    redis.call('LREM', active, 0, id)
    redis.call('DEL', job, result)
    states[k] = report and 'failed ' .. report or 'absent'
  end
end
return { states, redis.call('EXISTS', KEYS[3]), redis.call('LLEN', active) }`;

export async function survey(link: Link, ids: readonly string[]): Promise<Survey> {
  const { queue, heartbeat, result, lock, failure } = link.keys;
  const own = ids.flatMap((id) => [result(id), lock(id), failure(id), queue(id)]);
  const reply = await link.script(SURVEY, [queue('wait'), queue('active'), heartbeat(), ...own], ids);
  const [states, workers, active] = reply as [string[], number, number];
  return {
    standings: states.map((state) =>
      state.startsWith('failed ')
        ? { state: 'failed', report: state.slice('failed '.length) }
        : ({ state } as Standing),
    ),
    hasWorker: workers > 0,
    isBusy: active > 0 || states.includes('running'),
  };
}
