export type TimeKind = 'date' | 'time' | 'timestamp';

const DAY_MS = 86_400_000;
const [FIRST_MS, LAST_MS] = [Date.parse('0001-01-01T00:00:00Z'), Date.parse('9999-12-31T23:59:59.999Z')];
const TIMESTAMP = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(?:(\.\d{1,3})0*)? ?(Z|[+-]\d\d:?\d\d)?$/i;

/** The number that a record holds for a time: days for a date, otherwise milliseconds. No zone means UTC. */
export function timeToNumber(kind: TimeKind, text: string): number | undefined {
  const full = { date: `${text}T00:00`, time: `1970-01-01T${text}`, timestamp: text }[kind];
  const [, day, minutes, seconds = ':00', fraction = '', zone = 'Z'] = TIMESTAMP.exec(full) ?? [];
  const local = `${day}T${minutes}${seconds}`;
  const millis = Date.parse(`${local}${fraction}${zone.toUpperCase()}`);
  // Date rolls 30 February over into March.
  if (Number.isNaN(millis) || !new Date(`${local}Z`).toISOString().startsWith(local)) return undefined;
  return kind === 'date' ? millis / DAY_MS : millis;
}

/** The ISO 8601 form of a record's number. */
export function timeToText(kind: TimeKind, value: number): string | undefined {
  const millis = kind === 'date' ? value * DAY_MS : value;
  const [first, last] = kind === 'time' ? [0, DAY_MS - 1] : [FIRST_MS, LAST_MS];
  if (!Number.isInteger(value) || millis < first || millis > last) return undefined;
  const text = new Date(millis).toISOString();
  return { date: text.slice(0, 10), time: text.slice(11, -1), timestamp: text }[kind];
}
