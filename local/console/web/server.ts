import { useEffect, useState } from 'preact/hooks';

/** The server answered, and refused. Any other failure means that it cannot be reached. */
export class Refusal extends Error {}

export interface Polled<T> {
  /** The last answer, kept through failures. */
  readonly value?: T;
  readonly error?: Error;
}

export async function request<T>(path: string, body?: string): Promise<T> {
  const post = { method: 'POST', headers: { 'Content-Type': 'application/json' }, body };
  const response = await fetch(path, body === undefined ? {} : post).catch(() => {
    throw new Error('The local pipeline does not answer. Is tailrace dev running?');
  });
  const answer = await response.json();
  if (response.ok) return answer;
  const reason = answer.failures?.[0]?.error ?? answer.message ?? answer.error;
  throw new Refusal(`${reason} (${response.status})`);
}

/** Asks again after each answer, so that a slow server or a hidden tab never builds up a queue. */
export function usePolled<T>(path: string | undefined, intervalMs: number, paused = false): Polled<T> {
  const [polled, setPolled] = useState<Polled<T> & { path?: string }>({});
  useEffect(() => {
    if (path === undefined || paused) return;
    let timer: number | undefined;
    let active = true;
    const poll = async (): Promise<void> => {
      try {
        const value = document.hidden ? undefined : await request<T>(path);
        if (active && value !== undefined) setPolled({ path, value });
      } catch (error) {
        if (active) setPolled((last) => ({ ...(last.path === path && last), path, error: error as Error }));
      }
      if (active) timer = setTimeout(poll, intervalMs);
    };
    poll();
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [path, intervalMs, paused]);
  return polled.path === path ? polled : {};
}
