export { type DebeziumConnectorOptions, debeziumConnectorConfig } from './debezium.ts';
export { type ConnectorConfig, type ConnectorSource, SLOT_NAME, TOPIC_PREFIX } from './definition.ts';
export {
  certificateField,
  MANAGED_CONNECTOR_CLASS,
  MANAGED_HEARTBEAT_TOPIC_PREFIX,
  type ManagedConnectorConfig,
  type ManagedConnectorOptions,
  managedConnectorConfig,
} from './managed.ts';
