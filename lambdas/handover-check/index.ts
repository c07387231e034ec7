import { connectFromEnvironment } from '../handover/connect.ts';
import { createCheckHandler } from '../handover/handler.ts';

export const handler = createCheckHandler(connectFromEnvironment('handover-check'));
