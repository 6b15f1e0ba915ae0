import type { Progress } from '../native/context';

export function showProgress({ phase, completed, total }: Progress): void {
  const done = total > 0 ? Math.min(24, Math.round((24 * completed) / total)) : 0;
  process.stderr.write(`\r\x1b[K${phase.padEnd(10)} ${'█'.repeat(done)}${'░'.repeat(24 - done)} ${completed}/${total}`);
}

export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}
