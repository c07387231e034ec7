import { connectFromEnvironment } from './connect.ts';
import { createHandoverHandler } from './handler.ts';

export const handler = createHandoverHandler(connectFromEnvironment('handover'));
