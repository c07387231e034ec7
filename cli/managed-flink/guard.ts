import { attributeAt } from '../cost/attributes.ts';

interface PlannedChange {
  readonly address: string;
  readonly type: string;
  readonly change: { readonly actions: readonly string[]; readonly before: unknown; readonly after: unknown };
}

const SNAPSHOTS = 'application_configuration.application_snapshot_configuration.snapshots_enabled';
const RUN = 'application_configuration.run_configuration';
const RESTORE_TYPE = `${RUN}.application_restore_configuration.application_restore_type`;
const NON_RESTORED_STATE = `${RUN}.flink_run_configuration.allow_non_restored_state`;
const CODE = 'application_configuration.application_code_configuration.code_content.s3_content_location.file_key';

/** Why this entry of a plan's `resource_changes` would cost a Flink application its state; undefined if it would not. */
export function managedFlinkRefusal({ type, change }: PlannedChange): string | undefined {
  if (type !== 'aws_kinesisanalyticsv2_application') return undefined;
  if (change.actions.includes('delete')) {
    const verb = change.actions.includes('create') ? 'replaces' : 'deletes';
    return `${verb} the Flink application, and its snapshots are deleted with it`;
  }
  if (!change.actions.includes('update')) return undefined;
  const before = (path: string): unknown => attributeAt(change.before, path);
  const after = (path: string): unknown => attributeAt(change.after, path);
  const changes = (path: string): boolean => before(path) !== after(path);

  if (before(SNAPSHOTS) === false || after(SNAPSHOTS) === false) {
    return "updates the Flink application with snapshots off, which discards the job's state";
  }
  if (after(RESTORE_TYPE) === 'SKIP_RESTORE_FROM_SNAPSHOT') {
    return "restarts the Flink application without a snapshot, which discards the job's state";
  }
  if (after(RESTORE_TYPE) === 'RESTORE_FROM_CUSTOM_SNAPSHOT') {
    return 'restarts the Flink application from a chosen snapshot, which discards the state since; use "tailrace recover"';
  }
  if (after(NON_RESTORED_STATE) === true && (changes(NON_RESTORED_STATE) || changes(CODE))) {
    return 'lets the Flink application discard the state of operators that its code lacks (allowNonRestoredState)';
  }
  if (after('force_stop') === true && after('start_application') === false && changes('start_application')) {
    return 'stops the Flink application by force, which discards the state since its last snapshot';
  }
  return undefined;
}
