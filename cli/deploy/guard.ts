import { OperationError } from '../../pipeline/errors.ts';
import { managedFlinkRefusal } from '../managed-flink/guard.ts';
import { actionOf, changedResources, isMarked, maskOf, type ResourceChange } from './plan-json.ts';
import type { PlannedStack } from './planner.ts';
import { invocationInput, isHandedOver, resourcesOfType } from './statements.ts';

export interface Refusal {
  readonly stack: string;
  readonly address: string;
  readonly reason: string;
  /** Whether `--allow` names it. */
  readonly allowed: boolean;
}

type Rule = (resource: ResourceChange, planned: PlannedStack) => string | undefined;

/** What each type is, and what goes with it. */
const STATEFUL: Readonly<Record<string, string>> = {
  aws_rds_cluster: 'the database, with every event and the replication slot',
  aws_rds_cluster_instance: 'a database instance, which may be the writer',
  aws_dynamodb_table: 'a table with its items',
  aws_kinesis_stream: 'a stream with its records',
  aws_msk_cluster: 'a Kafka cluster with its topics',
  aws_s3_bucket: 'a bucket with its objects',
  aws_ecr_repository: 'a repository with the images that functions run',
  confluent_environment: 'the Confluent environment, with its clusters and schemas',
  confluent_kafka_cluster: 'the Kafka cluster with its topics',
  confluent_kafka_topic: 'a topic with its events',
  confluent_schema: 'a schema that stored events refer to',
  confluent_connector: 'the connector, with its position in the database',
  confluent_flink_compute_pool: 'the compute pool that the statements run in',
  tfe_workspace: 'a workspace with its state',
};

/** Leading comments aside, the statements that finish at once and write no event. */
const DEFINITION =
  /^(?:\s|--[^\n]*\n|\/\*[^*]*(?:\*(?!\/)[^*]*)*\*\/)*(?:ALTER\s|CREATE\s+(?:VIEW|TABLE\s+IF\s+NOT\s+EXISTS)\s)/i;

const RULES: readonly Rule[] = [losesData, restartsInsert, restartsDeployer, managedFlinkRefusal];

export function guardRefusals(planned: PlannedStack, allow: readonly string[]): Refusal[] {
  return changedResources(planned.plan.json).flatMap((resource) => {
    const reason = RULES.map((rule) => rule(resource, planned)).find(Boolean);
    const { address } = resource;
    return reason ? [{ stack: planned.stack.name, address, reason, allowed: allow.includes(address) }] : [];
  });
}

export function enforceGuard(refusals: readonly Refusal[]): void {
  const addresses = new Set(refusals.filter(({ allowed }) => !allowed).map(({ address }) => address));
  if (addresses.size === 0) return;
  const flags = [...addresses].map((address) => `--allow ${/^[\w.-]+$/.test(address) ? address : `'${address}'`}`);
  throw new OperationError(
    `The guard refuses this plan, and none of it was applied. If you mean it, add:\n  ${flags.join(' \\\n  ')}`,
  );
}

function losesData(resource: ResourceChange, planned: PlannedStack): string | undefined {
  const what = STATEFUL[resource.type];
  const action = actionOf(resource.change);
  if (!what) return undefined;
  if (action === 'delete' || action === 'replace') return `this would ${action} ${what}`;
  // Confluent's provider takes a lost permission for a deletion, so the resource may well be there.
  if (action === 'create' && hasVanished(resource, planned)) {
    return 'it was deleted outside Terraform, or can no longer be read, and would be created again empty';
  }
  return undefined;
}

function restartsInsert(resource: ResourceChange, planned: PlannedStack): string | undefined {
  const action = actionOf(resource.change);
  if (!isInsert(resource) || (action !== 'create' && action !== 'replace')) return undefined;
  const handedOver = isHandedOver(resource, planned);
  // The SQL is unknown exactly when a hand-over in this plan is yet to put the offsets in.
  if (handedOver && isMarked(maskOf(resource.change.after_unknown, 'statement'))) return undefined;
  const succeedsAnother = (): boolean =>
    resourcesOfType(planned, resource.type).some((other) => actionOf(other.change) === 'delete' && isInsert(other));
  if (action === 'create' && !hasVanished(resource, planned) && (handedOver || !succeedsAnother())) return undefined;
  const remedy = handedOver ? "; raise the statement's attempt under confluent.handover to hand over afresh" : '';
  return `this would start an INSERT again without a hand-over, and repeat events${remedy}`;
}

/** A function that deploys statements stops them when its invocation is deleted, and keeps no position for the next. */
function restartsDeployer({ type, change }: ResourceChange): string | undefined {
  if (type !== 'aws_lambda_invocation' || actionOf(change) !== 'replace') return undefined;
  if (invocationInput(change.before)?.ccaf_secrets_path === undefined) return undefined;
  return 'this would delete the statements that the function deployed, and start them again from the earliest offset';
}

function isInsert({ type, change }: ResourceChange): boolean {
  if (type !== 'confluent_flink_statement') return false;
  const sql = (change.after ?? change.before)?.statement;
  return typeof sql !== 'string' || !DEFINITION.test(sql);
}

function hasVanished({ address }: ResourceChange, { plan }: PlannedStack): boolean {
  return (plan.json.resource_drift ?? []).some(
    (drift) => drift.address === address && actionOf(drift.change) === 'delete',
  );
}
