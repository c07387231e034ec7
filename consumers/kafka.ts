export { createTopics, listTopics, type NewTopic, withAdmin } from './kafka/admin.ts';
export { clientOptions, ISOLATION_LEVELS, type IsolationLevel, type KafkaConnection } from './kafka/connection.ts';
export { createProducer, type NewRecord, type RecordProducer } from './kafka/producer.ts';
export type { TopicRecord } from './kafka/reader.ts';
export { endOffsets, readTopic, type Tail, tailTopic } from './kafka/topics.ts';
