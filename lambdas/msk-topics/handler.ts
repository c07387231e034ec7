import {
  Admin,
  type BaseOptions,
  ConfigResourceTypes,
  IncrementalAlterConfigOperationTypes,
} from '@platformatic/kafka';

export interface TopicSpec {
  readonly name: string;
  readonly partitions: number;
  readonly replicas: number;
  readonly config: Readonly<Record<string, string>>;
}

export interface TopicsRequest {
  /** `host:port`, separated by commas. */
  readonly bootstrapServers: string;
  readonly topics: readonly TopicSpec[];
}

export type Security = Pick<BaseOptions, 'tls' | 'tlsServerName' | 'sasl'>;

/** Creates the topics or brings them up to date. It can be repeated at any point, and deletes nothing. */
export function createTopicsHandler(security: Security): (request: TopicsRequest) => Promise<{ topics: string[] }> {
  return async ({ bootstrapServers, topics }) => {
    const admin = new Admin({
      clientId: 'tailrace-topics',
      bootstrapBrokers: bootstrapServers.split(','),
      timeout: 30_000,
      retries: 10,
      // Small brokers accept only a few IAM connections a second.
      retryDelay: 1000,
      ...security,
    });
    try {
      const existing = new Set(await admin.listTopics());
      for (const topic of topics) await (existing.has(topic.name) ? update(admin, topic) : create(admin, topic));
      return { topics: topics.map(({ name }) => name) };
    } finally {
      await admin.close();
    }
  };
}

async function create(admin: Admin, { name, partitions, replicas, config }: TopicSpec): Promise<void> {
  const configs = Object.entries(config).map(([key, value]) => ({ name: key, value }));
  await admin.createTopics({ topics: [name], partitions, replicas, configs });
}

async function update(admin: Admin, { name, partitions, config }: TopicSpec): Promise<void> {
  const metadata = await admin.metadata({ topics: [name], forceUpdate: true });
  const current = metadata.topics.get(name)?.partitionsCount ?? 0;
  if (current > partitions) {
    throw new Error(`${name} has ${current} partitions and Kafka cannot remove any; ask for ${current} or more`);
  }
  if (current < partitions) await admin.createPartitions({ topics: [{ name, count: partitions, assignments: null }] });
  const configs = Object.entries(config).map(([key, value]) => ({
    name: key,
    value,
    configOperation: IncrementalAlterConfigOperationTypes.SET,
  }));
  await admin.incrementalAlterConfigs({
    resources: [{ resourceType: ConfigResourceTypes.TOPIC, resourceName: name, configs }],
  });
}
