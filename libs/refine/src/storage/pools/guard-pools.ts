export function guardPools(_orm: unknown, _timeoutMs?: number): void {}
