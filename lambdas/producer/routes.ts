/** HTTP API route keys. */
export const ROUTES = {
  event: 'POST /api/v1/events',
  bulk: 'POST /api/v1/events/bulk',
  health: 'GET /api/v1/events/health',
} as const;
