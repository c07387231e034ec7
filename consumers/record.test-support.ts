export function topicRecord(value: object | string | Buffer | null, topic = 'loans') {
  const isColumns = value !== null && typeof value === 'object' && !Buffer.isBuffer(value);
  const bytes = value === null ? null : Buffer.from(isColumns ? JSON.stringify(value) : (value as string));
  return { topic, partition: 0, offset: 7n, timestamp: 0, key: null, value: bytes, headers: {} };
}
