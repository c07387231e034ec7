-- Otherwise a delete carries only the id, and an update that leaves a large event_data alone omits it.
ALTER TABLE public.business_events REPLICA IDENTITY FULL;

-- The connector writes here on a timer, so that its slot advances while no events arrive.
CREATE TABLE public.cdc_heartbeat (
    id      integer PRIMARY KEY,
    beat_at timestamptz NOT NULL
);

CREATE PUBLICATION business_events_publication FOR TABLE public.business_events, public.cdc_heartbeat;

GRANT SELECT ON public.business_events TO tailrace_cdc;
GRANT SELECT, INSERT, UPDATE ON public.cdc_heartbeat TO tailrace_cdc;
