import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { KinesisAnalyticsV2Client } from '@aws-sdk/client-kinesis-analytics-v2';
import { onTestFinished } from 'vitest';

export interface ServiceScript {
  account: string;
  /** What successive descriptions say; the last one repeats. Empty means that there is no such application. */
  statuses: string[];
  /** @default the stop passes through FORCE_STOPPING to READY */
  afterStop?: string[];
  /** @default the start passes through STARTING to RUNNING */
  afterStart?: string[];
  snapshots?: [name: string, takenAt: string, status?: string][];
  /** By operation, the errors that its next calls get. */
  failures?: Record<string, string[]>;
}

/** A scripted stand-in for the service's API, spoken to by the real SDK client. */
export async function scriptedService(script: ServiceScript) {
  const { account, afterStop = ['FORCE_STOPPING', 'READY'], afterStart = ['STARTING', 'RUNNING'] } = script;
  let statuses = [...script.statuses];
  const changes: [operation: string, input: unknown][] = [];

  function answer(operation: string, input: { ApplicationName: string; NextToken?: string }) {
    if (operation === 'DescribeApplication') {
      const ApplicationARN = `arn:aws:kinesisanalytics:us-east-1:${account}:application/${input.ApplicationName}`;
      const ApplicationStatus = statuses.length > 1 ? statuses.shift() : statuses[0];
      return { ApplicationDetail: { ApplicationARN, ApplicationStatus } };
    }
    if (operation === 'ListApplicationSnapshots') {
      // One to a page, so that a reader that ignores paging picks the wrong one.
      const page = Number(input.NextToken ?? 0);
      const all = (script.snapshots ?? []).map(([SnapshotName, takenAt, SnapshotStatus = 'READY']) => ({
        SnapshotName,
        SnapshotStatus,
        SnapshotCreationTimestamp: Date.parse(takenAt) / 1000,
      }));
      return { SnapshotSummaries: all.slice(page, page + 1), NextToken: all[page + 1] && String(page + 1) };
    }
    changes.push([operation, input]);
    statuses = [...(operation === 'StopApplication' ? afterStop : afterStart)];
    return {};
  }

  const server = createServer(async (request, response) => {
    const operation = String(request.headers['x-amz-target']).split('.')[1] ?? '';
    const input = (await json(request)) as { ApplicationName: string };
    const failure = statuses.length === 0 ? 'ResourceNotFoundException' : script.failures?.[operation]?.shift();
    const body = failure ? { __type: failure, Message: `scripted ${failure}` } : answer(operation, input);
    response.writeHead(failure ? 400 : 200, { 'content-type': 'application/x-amz-json-1.1' }).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { endpoint, changes, client: new KinesisAnalyticsV2Client({ endpoint }) };
}
